"""The zeros of det(zᶜI − A(z)) outside the unit disc, which are the poles of a queue's generating functions."""
