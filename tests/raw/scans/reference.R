# Writes what affy 1.76 and limma 3.54 give for the scans in this folder. make.py runs it.
suppressPackageStartupMessages({ library(affy); library(makecdfenv); library(limma) })
keep <- function(values, name) {
  write.table(round(values, 8), name, sep = "\t", quote = FALSE, col.names = NA)
}

cdf <- tempfile()
writeLines(readLines("Toy_U1.cdf.gz"), cdf)
chip <- make.cdf.env(basename(cdf), dirname(cdf), verbose = FALSE)
keep(exprs(rma(ReadAffy(celfile.path = "affymetrix", cdfname = "chip"), verbose = FALSE)), "rma.tsv")

raw <- read.maimages(dir("agilent"), "agilent", "agilent", green.only = TRUE, verbose = FALSE)
done <- normalizeBetweenArrays(backgroundCorrect(raw, "normexp", verbose = FALSE), "quantile")
done <- done[done$genes$ControlType == 0, ]
keep(avereps(done$E, done$genes$ProbeName), "normexp.tsv")

# neqc cannot take a gap, so each array is corrected without its own.
table <- as.matrix(read.delim("illumina.tsv.gz", row.names = 1))
signals <- table[, c(TRUE, FALSE)]
for (i in seq_len(ncol(signals))) {
  known <- !is.na(signals[, i])
  signals[known, i] <- nec(signals[known, i], detection.p = table[known, 2 * i])
}
keep(log2(normalizeBetweenArrays(signals, "quantile")), "neqc.tsv")
