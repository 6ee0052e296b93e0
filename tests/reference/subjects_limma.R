# Writes subjects_limma.tsv: 16 arrays of 60 probes, then t and p for three designs.
library(limma)
set.seed(1)
x <- round(matrix(rnorm(60 * 16, 8, rep(sqrt(4 / rchisq(60, 4)), 16)), 60), 2)
x[cbind(1:12, c(1:6, 11:16))] <- NA
test <- function(values, design) {
  fit <- eBayes(lmFit(values, design))
  cbind(fit$t[, ncol(design)], fit$p.value[, ncol(design)])
}
means <- avearrays(x, rep(1:8, each = 2))
replicates <- test(means, model.matrix(~ rep(0:1, each = 4)))
pairs <- test(x, model.matrix(~ factor(rep(1:8, each = 2)) + rep(0:1, 8)))
both <- test(means, model.matrix(~ factor(rep(1:4, each = 2)) + rep(0:1, 4)))
write.table(signif(cbind(x, replicates, pairs, both), 10), "subjects_limma.tsv", sep = "\t",
            row.names = FALSE, col.names = FALSE, na = "nan")
