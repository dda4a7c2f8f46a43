# Kernels as packages have them: correct ones, foreign conventions, and then bugs.
squared <- function(M, terms = 18) {
  s <- max(0, ceiling(log2(max(colSums(Mod(M))) + 1e-300)))
  E <- term <- diag(nrow(M))
  for (k in seq_len(terms)) {
    term <- term %*% M / (2^s * k)
    E <- E + term
  }
  for (k in seq_len(s)) E <- E %*% E
  E
}

exp.at.v <- function(A, v, t = 1, tol = 1e-7) list(eAtv = drop(squared(t * A) %*% v), tol = tol)

by.product <- function(mult, v, t) {
  n <- length(v)
  squared(t * matrix(sapply(seq_len(n), function(j) mult(diag(n)[, j])), n)) %*% v
}

with.control <- function(A, v, control) squared(control$time * A) %*% v

by.formula <- function(formula, data) coef(lm(formula, data))

five.terms <- function(A, v, t) squared(t * A, 5) %*% v

backwards <- function(A, v, t) squared(-t * A) %*% v

row.vector <- function(A, v, t) drop(v %*% squared(t * A))

step.twice <- function(A, v, t) squared(t * t * A) %*% v
