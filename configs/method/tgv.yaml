# Second-order TGV (Bredies, Kunisch and Pock 2010), a baseline that the paper lacks.
name: tgv
alpha1: best  # the weight of the first-order term
alpha0: best  # and of the second-order term
