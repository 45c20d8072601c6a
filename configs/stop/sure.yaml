name: sure
limit: 100
patience: 3
