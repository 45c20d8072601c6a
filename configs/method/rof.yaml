name: rof
eta: null  # null lets the clean image choose
