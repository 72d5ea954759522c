# The cross-validated Lasso over all pairs, for each trait. Building the matrix is not timed.
suppressMessages(library(glmnet))
paths <- commandArgs(trailingOnly = TRUE)
calls <- as.matrix(read.table(paths[1])) * 1.0
traits <- read.table(paths[2])
folds <- scan(paths[3], quiet = TRUE)
pairs <- combn(ncol(calls), 2)
x <- cbind(calls, calls[, pairs[1, ]] * calls[, pairs[2, ]])
for (y in traits) {
  time <- system.time(fit <- cv.glmnet(x, y, foldid = folds, standardize = FALSE))
  cat(time[["elapsed"]], min(fit$cvm), "\n")
}
