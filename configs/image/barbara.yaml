name: barbara
