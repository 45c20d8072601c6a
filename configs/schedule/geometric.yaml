name: geometric
growth: 1.5
