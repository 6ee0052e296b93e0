# Writes response_limma.tsv: limma's slope of cox_data.tsv's probes on its ages, in three designs.
library(limma)
data <- read.delim("cox_data.tsv")
values <- t(data[paste0("x", 1:8)]) * c(1, 2, 0.5, 1, 3, 1, 0.7, 1.5)
data$patient <- factor(rep(1:20, rep(c(2, 3, 4, 3), 5)))
models <- list(plain = ~ age, site = ~ site + age, patient = ~ patient + age)
tests <- lapply(names(models), function(name) {
  fit <- eBayes(lmFit(values, model.matrix(models[[name]], data)))
  data.frame(design = name, log2fc = fit$coefficients[, "age"], t = fit$t[, "age"],
             p_value = fit$p.value[, "age"])
})
write.table(do.call(rbind, tests), "response_limma.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
