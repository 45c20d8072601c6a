share: 0.5
side: 1
