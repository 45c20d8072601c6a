name: astronaut
