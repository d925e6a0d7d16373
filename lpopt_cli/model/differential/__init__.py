"""The test for domains and boundaries that differ between conditions. docs/diff.md has the method.

1. `null` shares each pixel's reads among the samples. `copy_number`, `compartments` and `sharpness` add its terms.
2. `effects` measures each sample's log fold against that null, for every feature that `candidates` lists.
3. `regression` fits those log folds to the `design`, and `inference` tests its last term.
4. `events` names the changes, and `sample_checks` looks for bad samples.
"""
