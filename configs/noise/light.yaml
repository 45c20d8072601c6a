level: 7.97
