share: 0.1
side: 8
