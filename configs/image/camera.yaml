name: camera
