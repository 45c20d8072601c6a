name: lemma
