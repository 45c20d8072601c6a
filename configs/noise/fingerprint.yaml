level: 22.11
