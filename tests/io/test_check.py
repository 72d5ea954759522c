"""`qtlscan check`."""


def test_it_shows_what_a_fit_would_use(cli, write):
    genotypes = write(
        "g.csv",
        "id,m1,m2,m3,m4 / a,A,B,A,- / b,B,A,A,A / c,B,A,A,H / d,B,A,A,B / e,A,B,A,B / f,A,B,A,A",
    )
    phenotype = write("p.csv", "id,y / a,1 / b,2 / c,3 / d,4 / e,500 / z,1")
    ran = cli("check", genotypes, phenotype, "--each-marker")
    assert ran.status == 0
    for fact in (
        "6 individuals and 4 markers (a table with markers in columns, comma-separated)",
        "A = -1 (14 calls), H = 0 (1 call), B = +1 (8 calls); 1 missing",
        "with no genotypes: z.",
        "no phenotype: f.",
        "In use: 5 individuals, 4 markers",
        "Missing calls: 5.0%",
        "markers m4 (20%)",
        "individuals a (25%)",
        "Frequency of the +1 allele: 0.00 to 0.62",
        "Constant markers: 1 (m3)",
        "identical markers: 1 (m1 = m2)",
        "Suspect values of y, far from the others: 500 (e)",
    ):
        assert fact in ran.out
    assert ran.out.splitlines()[-1].split() == ["m4", "A", "B", "0.625", "20.0%"]


def test_it_needs_no_phenotype(cli, genotypes):
    ran = cli("check", genotypes, "--coding", "B,H,A")
    assert (ran.status, "B = -1" in ran.out, "No traits" in ran.out) == (0, True, True)


def test_it_lists_all_problems_at_once(cli, write):
    ran = cli(
        "check",
        write("g.csv", "id,m1,m2,m2 / a,A,B,H / b,Q,A,B / c,B,H,A / d,H,A,7"),
        write("p.csv", "id,y / a,1 / b,oops / c,3 / d,4"),
        "--map",
        write("m.csv", "marker,chr,pos / m1,1,near / m2,1,4"),
    )
    assert ran.status == 2
    for problem in ('"m2" is repeated', '"Q"', '"7"', '"oops"', '"near"'):
        assert problem in ran.err


def test_a_fault_in_the_genotypes_does_not_hide_one_in_the_covariates(cli, write):
    genotypes = write("g.csv", "id,m1,m2 / a,A,B / b,Q,A / c,B,H / d,H,A / e,A,A / f,B,B")
    phenotype = write("p.csv", "id,y,copy / a,1,2 / b,2,4 / c,3,6 / d,4,8 / e,6,12 / f,5,10")
    ran = cli("check", genotypes, phenotype, "--covariate", "copy")
    assert '"Q"' in ran.err
    assert 'leave nothing of "y" to explain' in ran.err


def test_repeated_ids_are_named_even_if_no_phenotype_matches_them(cli, write):
    genotypes = write("g.csv", "id,m1,m2 / a,A,B / b,B,A / c,B,H / d,H,A / a,A,A")
    phenotype = write("p.csv", "id,y,sex / p,1,m / q,2,f / r,3,f / s,4,m / t,5,f")
    marker_map = write("m.csv", "marker,chr,pos / m1,1,0 / m2,X,4")
    ran = cli("check", genotypes, phenotype, "--map", marker_map)
    assert (ran.status, '"a" is repeated' in ran.err) == (2, True)


def test_unreadable_genotypes_do_not_hide_the_other_files_problems(cli, write):
    ran = cli(
        "check",
        write("g.csv", "id,m1,m2 / a,A,B / b,A / c,B,B / a,B,B"),
        write("p.csv", "id,y / a,1 / b,oops / c,3 / d,4"),
    )
    assert ran.status == 2
    for problem in ("g.csv, line 3", '"a" is repeated', '"oops"'):
        assert problem in ran.err


def test_names_stay_text(cli, write):
    genotypes = write("g.csv", "id,[red],=1+1,\x1b[2J / a,A,B,B / b,B,A,B / c,A,A,A")
    ran = cli("check", genotypes, write("p.csv", "id,<b>[/x] / a,1 / b,2 / c,4"), "--each-marker")
    for name in ("[red]", "=1+1", "<b>[/x]", r"\x1b[2J"):
        assert name in ran.out
    assert "\x1b" not in ran.out + ran.err


def test_it_leaves_out_and_warns_as_a_fit_would(cli, write):
    ran = cli(
        "check",
        write("g.csv", "id,m1,m2 / a,A,H / b,B,A / c,B,B / d,H,A / e,A,H / f,H,H / g,A,B / h,B,A"),
        write("p.csv", "id,y,sex / a,1,m / b,2,m / c,3,m / d,4,f / e,6,f / f,5,f / g,2,m / h,3,"),
        "--map",
        write("m.csv", "marker,chr,pos / m1,1,0 / m2,X,4"),
    )
    assert "In use: 7 individuals" in ran.out
    assert "no value of sex: h" in ran.err
    assert "1 heterozygous call in males" in ran.err
