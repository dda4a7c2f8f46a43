# Interpolation codes in the manners of textbooks and coursework. table.py says which are right.

divided.differences <- function(x, y) {
  n <- length(x)
  q <- matrix(data = 0, n, n)
  q[, 1] <- y
  for (i in 2:n) {
    for (j in i:n) q[j, i] <- (q[j, i - 1] - q[j - 1, i - 1]) / (x[j] - x[j - i + 1])
  }
  list(table = q, coefficients = diag(q))
}

horner <- function(t, a, x) {
  p <- a[length(a)]
  for (k in rev(seq_len(length(a) - 1))) p <- p * (t - x[k]) + a[k]
  p
}

neville <- function(x, y, x0) {
  n <- length(x)
  for (k in seq_len(n - 1)) {
    i <- 1:(n - k)
    y <- ((x0 - x[i + k]) * y[i] + (x[i] - x0) * y[i + 1]) / (x[i] - x[i + k])
  }
  y
}

interpolant <- function(data) {
  a <- divided.differences(data$x, data$y)$coefficients
  function(t) horner(t, a, data$x)
}

wrong_sign <- function(x, y) {
  for (k in seq_along(x)[-1]) {
    j <- k:length(x)
    y[j] <- (y[j] - y[k - 1]) / (x[k - 1] - x[j])
  }
  y
}

forgets_the_product <- function(x, a, z) {
  p <- a[1] + 0 * z
  for (k in seq_along(x)[-1]) p <- p + a[k] * (z - x[k - 1])
  p
}

rounds <- function(x, y) signif(divided.differences(x, y)$coefficients, 7)

nan_at_nodes <- function(x, y, z) {
  w <- sapply(seq_along(x), function(j) 1 / prod(x[j] - x[-j]))
  sapply(z, function(t) sum(w * y / (t - x)) / sum(w / (t - x)))
}

print(horner(0.5, c(1, 2), c(0, 1)))
plot(1:3)
