level: 20.06
