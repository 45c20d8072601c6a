name: discrepancy
limit: 100
