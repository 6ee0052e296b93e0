# Times glmnet's Lasso path for peers.py. Arguments: folder, n, p, alphas, family, threshold.
suppressMessages(library(glmnet))
given <- commandArgs(TRUE)
sizes <- as.numeric(given[2:4])
input <- file(file.path(given[1], "input"), "rb")
X <- matrix(readBin(input, "double", sizes[1] * sizes[2]), sizes[1])
y <- readBin(input, "double", sizes[1])
alphas <- readBin(input, "double", sizes[3])
close(input)

glmnet.control(fdev = 0, devmax = 1)
times <- c()
while (sum(times) < 2) {
  started <- Sys.time()
  fit <- glmnet(X, y, given[5], lambda = alphas, standardize = FALSE,
                thresh = as.numeric(given[6]), maxit = 1e8)
  times <- c(times, as.numeric(Sys.time() - started, units = "secs"))
}
writeBin(c(min(times), as.matrix(coef(fit))), file.path(given[1], "output"))
