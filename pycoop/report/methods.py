"""A methods paragraph that is true to the options used, and the works that it cites."""

from __future__ import annotations

from pycoop.messages import counted, joined
from pycoop.methods import METHODS
from pycoop.report.view import View

_WORKS = {
    "Benjamini and Hochberg, 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B 57, 289-300.",
    "Bolstad et al., 2003": "Bolstad BM, Irizarry RA, Åstrand M, Speed TP (2003). A comparison of "
    "normalization methods for high density oligonucleotide array data based on variance and bias. "
    "Bioinformatics 19, 185-193.",
    "Chiquet et al., 2012": "Chiquet J, Grandvalet Y, Charbonnier C (2012). Sparsity with "
    "sign-coherent groups of variables via the cooperative-Lasso. Annals of Applied Statistics 6, "
    "795-830. doi:10.1214/11-AOAS520.",
    "Irizarry et al., 2003": "Irizarry RA, Hobbs B, Collin F, et al. (2003). Exploration, "
    "normalization, and summaries of high density oligonucleotide array probe level data. "
    "Biostatistics 4, 249-264.",
    "Simon et al., 2013": "Simon N, Friedman J, Hastie T, Tibshirani R (2013). A sparse-group "
    "lasso. Journal of Computational and Graphical Statistics 22, 231-245.",
    "Smyth, 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing "
    "differential expression in microarray experiments. Statistical Applications in Genetics and "
    "Molecular Biology 3, article 3.",
    "Tibshirani, 1996": "Tibshirani R (1996). Regression shrinkage and selection via the lasso. "
    "Journal of the Royal Statistical Society B 58, 267-288.",
    "Welch, 1947": "Welch BL (1947). The generalization of Student's problem when several "
    "different population variances are involved. Biometrika 34, 28-35.",
    "Yuan and Lin, 2006": "Yuan M, Lin Y (2006). Model selection and estimation in regression with "
    "grouped variables. Journal of the Royal Statistical Society B 68, 49-67.",
    "Zou and Hastie, 2005": "Zou H, Hastie T (2005). Regularization and variable selection via the "
    "elastic net. Journal of the Royal Statistical Society B 67, 301-320.",
}


def methods_paragraph(results: View) -> tuple[str, list[str]]:
    if results.run.has_signature:
        sentences = [*_data(results), *_selection(results), *_validation(results)]
    else:
        sentences = [*_data(results), *_linear_model(results)]
    text = " ".join(filter(None, sentences))
    return text, [reference for key, reference in _WORKS.items() if key in text]


def _data(results: View) -> list[str]:
    run, study = results.run, results.run.study
    counts = {note.kind: note.count for note in (*run.decisions, *run.warnings)}
    quantile = run.options.normalize == "quantile"
    floor = study.log2_floor
    several = {
        "keep": "were grouped by their set of genes",
        "first": "were assigned to the first",
        "drop": "were removed",
    }[run.options.multi_gene]
    optional = {
        "CEL files were summarised together by RMA (Irizarry et al., 2003), without their "
        "labels.": "rma" in counts,
        f"Values were floored at {floor or 0:.4g} and log2-transformed.": floor,
        "Probes missing in more than 20% of samples were removed.": "probes_missing" in counts,
        f"We excluded {counted(counts.get('samples_excluded') or 0, 'sample')}.": "samples_excluded"
        in counts,
        "Constant probes were removed.": "probes_constant" in counts and not quantile,
        "Arrays were quantile-normalised (Bolstad et al., 2003).": quantile,
        "Missing values were ignored in the ranking"
        + ", and replaced by the probe's mean in the models" * run.has_signature
        + ".": "values_filled" in counts,
        f"Probes annotated with several genes {several}.": "multi_gene" in counts,
    }
    case, control = results.case, results.control
    compared = f"compared between {case} (n = {study.n_case}) and {control} (n = {study.n_control})"
    if study.interaction:
        compared = f"tested for the interaction ({case}) - ({control}) (n = {results.study.n_obs})"
    return [
        f"Expression of {counted(study.n_probes, 'probe')} was {compared} with pycoop "
        f"{run.versions['pycoop']}{' (method of Chiquet et al., 2012)' * run.has_signature}.",
        *(sentence for sentence, applies in optional.items() if applies),
    ]


def _linear_model(results: View) -> list[str]:
    study, groups = results.run.study, results.all_groups.obs["class"]
    return [
        f"A linear model with a mean for each of the {groups.nunique()} groups"
        + (f", adjusted for {joined(study.covariates)}," if study.covariates else "")
        + f" was fitted to {counted(len(groups), 'array')}, and the contrast was given a moderated "
        "t-test (Smyth, 2004), with false discovery rates computed across all probes (Benjamini "
        "and Hochberg, 1995).",
        "An individual's replicates were averaged, and one in several groups had a term of its own."
        if study.subject or results.run.options.subject
        else "",
    ]


def _selection(results: View) -> list[str]:
    options, groups = results.run.options, results.tables["groups"]
    covariates = results.run.study.covariates
    test = (
        "Welch's t-test (Welch, 1947)"
        if options.test == "welch"
        else "a moderated t-test (Smyth, 2004)"
    )
    loss = "the deviance" if options.loss == "deviance" else "the misclassification rate"
    rule = f"to minimise {loss}"
    if options.rule == "1se":
        rule = f"as the largest within one standard error of the minimum of {loss}"
    return [
        "Probes were ranked by "
        f"{test}{f', adjusted for {joined(covariates)}' if covariates else ''}, with false "
        "discovery rates computed across all probes (Benjamini and Hochberg, 1995).",
        f"The top {int(groups['in_top'].sum()):,} were widened to all "
        f"{counted(len(groups), 'probe')} of their {counted(len(results.probes_of), 'gene')}, a "
        "probe without a gene counting as its own, and each probe was scaled to unit pooled "
        "within-class variance.",
        "Logistic regression was penalised by "
        + joined([METHODS[method].cited for method in results.methods])
        + (", with genes as groups" if any(METHODS[m].grouped for m in results.methods) else "")
        + (f"; {joined(covariates)} entered unpenalised." if covariates else "."),
        f"The ridge share was {options.ridge:g}."
        if any(METHODS[m].ridge for m in results.methods)
        else "",
        f"The penalty was chosen among 100 values, {rule} in stratified "
        f"{results.run.plan.folds}-fold cross-validation, with probes ranked "
        + ("again in each fold." if options.tuning == "refit" else "once on all training samples."),
        "The two classes were weighted equally." if options.class_weight == "balanced" else "",
        "Samples of one individual were always held out together; in the ranking its replicates "
        "were averaged, and its two classes compared with each other; in the models and the scores "
        "its replicates shared one unit of weight."
        if results.run.study.subject or options.subject
        else "",
    ]


def _validation(results: View) -> list[str]:
    run, plan, sentences = results.run, results.run.plan, []
    if plan.repeats:
        sentences.append(
            f"Performance was estimated by {counted(plan.repeats, 'repeat')} of "
            f"{plan.outer_folds}-fold nested cross-validation, in which every step that uses "
            "labels or pools samples saw only the training folds; 95% intervals reflect the number "
            "of individuals and the dependence between folds, and the AUC was computed within "
            "folds."
        )
    if (nested := results.nested()) is not None and "covariates_error" in nested:
        sentences.append("A model of the covariates alone was scored on the same folds.")
    if plan.permutations:
        kept = ["individuals"] * bool(run.study.subject or run.options.subject) + [
            "covariates"
        ] * bool(run.study.covariates)
        sentences.append(
            "The lowest cross-validated deviance of "
            f"{METHODS[results.main].cited.partition(' (')[0]}, with probes ranked in each fold, "
            f"was compared with that under {'all ' * plan.exact}"
            f"{counted(plan.permutations, 'permutation')} of the "
            f"class labels{f' that respected the {joined(kept)}' if kept else ''} (p = "
            f"{run.permutation_p:.2g})."
        )
    if plan.subsamples:
        sentences.append(
            f"A gene's stability is the share of {plan.subsamples} stratified half-samples, "
            "drawn in complementary pairs, in which it was selected at the final model's penalty."
        )
    if cohort := run.cohort:
        by = cohort.matched_by
        sentences.append(
            f"The signatures were scored on an independent cohort ({cohort.n_case} and "
            f"{cohort.n_control} samples), matched by {by}"
            + (" and centred on its own means" if cohort.recentred else "")
            + (f", after being learnt again on the shared {by}s." if cohort.relearnt else ".")
        )
        if cohort.duplicates:
            copies = counted(len(cohort.duplicates), "array")
            sentences.append(f"We first left out {copies} of it that duplicated training arrays.")
    return [*sentences, f"The random seed was {run.options.seed}."]
