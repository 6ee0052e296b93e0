import pickle

from pycoop.messages import InputError, Journal, flag


def test_each_reader_has_its_own_name_for_an_option_and_users_text_is_left_alone():
    error = InputError(f"'--annot' is no level of {flag('label')}.", f"Give {flag('annot')}.")
    assert str(error) == "'--annot' is no level of --label. Give --annot."
    renamed = InputError(error.cause, error.fix, {"annot": "--cohort_annot"})
    assert str(renamed) == "'--annot' is no level of --label. Give --cohort_annot."
    assert str(pickle.loads(pickle.dumps(renamed))) == str(renamed)


def test_a_value_is_quoted_for_the_shell():
    journal = Journal(quiet=True)
    journal.note("advice", f"Add {flag('covariates', 'cell line')}.")
    assert journal.notes[0].message == "Add --covariates 'cell line'."
