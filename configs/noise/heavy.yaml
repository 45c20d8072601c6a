level: 15.71
