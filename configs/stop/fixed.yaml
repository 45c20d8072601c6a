name: fixed
count: 3
