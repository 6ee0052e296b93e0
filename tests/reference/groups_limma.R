# Writes groups_limma.tsv: 12 arrays of 80 probes, then the fold change, t and p of five contrasts.
library(limma)
set.seed(2)
x <- round(matrix(rnorm(80 * 12, 8, rep(sqrt(4 / rchisq(80, 4)), 12)), 80), 2)
group <- factor(rep(c("WT.ctrl", "WT.drug", "KO.ctrl", "KO.drug"), c(2, 2, 4, 4)))
x[1:10, group == "KO.drug"] <- x[1:10, group == "KO.drug"] + 4
x[cbind(11:22, 1:12)] <- NA
rin <- c(7.1, 8.2, 9.0, 6.5, 7.7, 8.8, 6.9, 9.3, 8.1, 7.4, 9.6, 6.2)
mouse <- factor(c(1, 2, 1, 2, 3:6, 3:6))
test <- function(contrast, design) {
  colnames(design)[1:4] <- levels(group)
  # With gaps, contrasts.fit is exact only for orthogonal designs. This form always is.
  fit <- eBayes(lmFit(x, contrastAsCoef(design, makeContrasts(contrasts = contrast, levels = design))$design))
  cbind(fit$coefficients[, 1], fit$t[, 1], fit$p.value[, 1])
}
means <- model.matrix(~ 0 + group)
interaction <- "(KO.drug - KO.ctrl) - (WT.drug - WT.ctrl)"
colnames(means) <- levels(group)
plain <- eBayes(contrasts.fit(lmFit(x, means), makeContrasts(contrasts = interaction, levels = means)))
paired <- cbind(means, model.matrix(~ mouse)[, c(2, 4:6)])
results <- cbind(
  plain$coefficients, plain$t, plain$p.value,
  test("WT.drug - WT.ctrl", means),
  test(interaction, cbind(means, rin)),
  test(interaction, paired),
  test("WT.drug - WT.ctrl", paired)
)
write.table(signif(cbind(x, results), 10), "groups_limma.tsv", sep = "\t", row.names = FALSE,
            col.names = FALSE, na = "nan")
