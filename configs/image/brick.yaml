name: brick
