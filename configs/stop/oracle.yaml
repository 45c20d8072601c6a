name: oracle
limit: 100
patience: 12  # enough for the curves to show what follows the optimum
