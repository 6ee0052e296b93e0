# limma, then glmnet tuned by cross-validation, on the training sets that signatures.py names.
# Rscript signatures.R FOLDER SAMPLES PROBES TOP ALPHA...
suppressPackageStartupMessages({ library(limma); library(glmnet) })
given <- commandArgs(TRUE)
path <- function(name) file.path(given[1], name)
n <- as.integer(given[2]); p <- as.integer(given[3]); top <- as.integer(given[4])
X <- matrix(readBin(path("X"), "double", n * p), p, n)
y <- scan(path("y"), quiet = TRUE)
sets <- as.matrix(read.table(path("sets"))) == 1
ranked <- function(rows) order(-abs(eBayes(lmFit(X[, rows], cbind(1, y[rows])))$t[, 2]))[seq_len(top)]
set.seed(1)
out <- file(path("coefficients"), "wb")
for (s in seq_len(nrow(sets))) {
  rows <- which(sets[s, ])
  best <- ranked(rows)
  folds <- integer(length(rows))
  folds[order(y[rows], runif(length(rows)))] <- rep_len(1:5, length(rows))
  # The tuning folds rank the probes again, as pycoop's do: else they would overfit.
  best_without <- lapply(1:5, function(fold) ranked(rows[folds != fold]))
  for (alpha in as.numeric(given[-(1:4)])) {
    fit <- suppressWarnings(glmnet(t(X[best, rows]), y[rows], "binomial", alpha = alpha))
    loss <- 0
    for (fold in 1:5) {
      inner <- rows[folds != fold]; held <- rows[folds == fold]
      kept <- best_without[[fold]]
      part <- suppressWarnings(glmnet(t(X[kept, inner]), y[inner], "binomial", alpha = alpha))
      eta <- predict(part, t(X[kept, held, drop = FALSE]), s = fit$lambda)
      loss <- loss + colSums(-plogis((2 * y[held] - 1) * eta, log.p = TRUE))
    }
    chosen <- as.numeric(coef(fit, s = fit$lambda[which.min(loss)]))
    whole <- numeric(p + 1)
    whole[c(1, best + 1)] <- chosen
    writeBin(whole, out)
  }
}
close(out)
