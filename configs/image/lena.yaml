name: lena
