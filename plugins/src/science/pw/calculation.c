#include "science/pw/calculation.h"

#include <prov/job.h>

#include "data/geometry.h"
#include "data/structure_node.h"
#include "science/pw/cards.h"
#include "science/pw/job.h"
#include "science/pw/parameters.h"
#include "science/pw/parent.h"
#include "science/pw/species.h"
#include "science/pw/spin.h"
#include "science/pw/switches.h"
#include "support/failure.h"
#include "support/text_stream.h"

/* In units of 1e-11 Ry. With pw.x's own 1e-6 Ry, the noise shows in an equation of state. */
#define CONVERGENCE_PER_ATOM 5

/* The value of a structure's `open` for a slab: it is not periodic along its third vector. */
#define SLAB_OPEN 4U

/* All that the input file is written from. */
typedef struct pw_input {
    prov__full_structure structure;
    prov__pw_parameters parameters;
    prov__pw_species_list species;
} pw_input;

/* ---- The parameters that the plugin adds ---- */

static int set_own_parameters(pw_input *input)
{
    prov__pw_parameters *parameters = &input->parameters;
    size_t atom_count = input->structure.plain.count;
    bool is_scf = !prov__pw_is_non_scf(parameters);
    int rc;

    /* clang-format off */
    json_t *defaults = json_pack("{s{ss ss sb sb} s{si sI sI} s{sf}}",
        "control",
            "pseudo_dir", PROV__PW_PSEUDO_FOLDER,
            "outdir", PROV__PW_DATA_FOLDER,
            "tprnfor", is_scf,
            "tstress", is_scf,
        "system",
            "ibrav", 0,
            "nat", (json_int_t)atom_count,
            "ntyp", (json_int_t)input->species.kinds.count,
        "electrons",
            "conv_thr", (double)(CONVERGENCE_PER_ATOM * atom_count) / 1e11);
    /* clang-format on */

    /* The user's values replace these. */
    rc = json_object_update_recursive(defaults, parameters->namelists);
    json_decref(parameters->namelists);
    parameters->namelists = defaults;
    if (rc < 0)
        return prov__out_of_memory();

    /* Otherwise pw.x prints neither the bands of many k-points, nor the points' fractions. */
    if (!is_scf)
        return prov__pw_set(parameters, "control", "verbosity", json_string("high"));
    return PROV_OK;
}

static int settle_constraints(pw_input *input)
{
    const prov__full_structure *structure = &input->structure;

    if (!prov__pw_relaxes(&input->parameters) || !prov__has_constraints(structure))
        return PROV_OK;

    for (size_t i = 0; i < structure->plain.count; i++)
        if (structure->details[i].fixed.along_cell)
            return prov__refuse("atom %zu is fixed along a slanted cell vector, and pw.x can fix "
                                "only x, y and z",
                                i + 1);

    /* pw.x finds the symmetry without regard to what is fixed, and stops when a step breaks it. */
    return prov__pw_set_default(&input->parameters, "system", "nosym", json_true());
}

static bool is_slab_in_xy_plane(const prov_structure *structure)
{
    /* Fixing the third vector's coordinate fixes z just if the other two lie in the plane. */
    prov__constraint across = prov__constraint_from_cell(SLAB_OPEN, structure);

    return structure->open == SLAB_OPEN && !across.along_cell && across.axes == SLAB_OPEN;
}

static int settle_cell(pw_input *input)
{
    prov__pw_parameters *parameters = &input->parameters;
    const prov_structure *structure = &input->structure.plain;

    if (!prov__has_volume(structure))
        return prov__refuse("pw.x needs the 'structure' to have a cell with a volume, even where "
                            "it is not periodic; give it a box with enough vacuum");

    if (parameters->mode != PROV__PW_VC_RELAX) {
        if (json_object_size(prov__pw_namelist(parameters, "cell")) > 0)
            return prov__refuse(
                "pw.x ignores the namelist 'cell' unless 'calculation' is vc-relax");
        return PROV_OK;
    }

    /* A free cell would close up the vacuum. */
    if (structure->open == 0 || prov__pw_get(parameters, "cell", "cell_dofree"))
        return PROV_OK;
    if (is_slab_in_xy_plane(structure))
        return prov__pw_set(parameters, "cell", "cell_dofree", json_string("2Dxy"));
    return prov__refuse("the structure's pbc leaves a direction open; say with the parameter "
                        "'cell_dofree' how vc-relax may change its cell");
}

/* ---- The job ---- */

static int read_input(pw_input *input, prov_process *job)
{
    prov__pw_parameters *parameters = &input->parameters;
    int rc;

    if ((rc = prov__structure_from_node(&input->structure, prov_process_input(job, "structure"))) <
        0)
        return rc;
    if ((rc = prov__pw_parameters_read(parameters, prov_process_input(job, "parameters"))) < 0)
        return rc;
    if ((rc = prov__pw_species_find(&input->species, &input->structure, parameters, job)) < 0)
        return rc;

    if ((rc = prov__pw_index_by_kind(parameters, &input->species)) < 0)
        return rc;
    if ((rc = prov__pw_take_parent(job, parameters, &input->structure, &input->species)) < 0)
        return rc;
    if ((rc = prov__pw_settle_spin(parameters, &input->structure, &input->species)) < 0)
        return rc;
    if ((rc = prov__pw_check_switches(parameters, prov_process_input(job, "cards"))) < 0)
        return rc;
    if ((rc = settle_cell(input)) < 0)
        return rc;
    if ((rc = settle_constraints(input)) < 0)
        return rc;
    return set_own_parameters(input);
}

static int put_input(FILE *file, prov_process *job, const pw_input *input)
{
    prov_node *kpoints = prov_process_input(job, "kpoints");
    int rc;

    prov__pw_put_namelists(file, &input->parameters);
    if ((rc = prov__pw_put_species(file, job, &input->species)) < 0)
        return rc;
    prov__pw_put_geometry(file, &input->structure, &input->species);
    if ((rc = prov__pw_put_kpoints(file, kpoints, &input->structure.plain)) < 0)
        return rc;
    return prov__pw_put_extra_cards(file, prov_process_input(job, "cards"), &input->species);
}

static int prepare(prov_process *job)
{
    pw_input input = {0};
    prov__text_stream text = {0};
    int rc;

    if ((rc = read_input(&input, job)) < 0)
        goto done;

    if ((rc = prov__text_stream_open(&text)) < 0)
        goto done;
    if ((rc = put_input(text.file, job, &input)) < 0)
        goto done;
    if ((rc = prov__text_stream_to_job(&text, job, PROV__PW_INPUT)) < 0)
        goto done;

    /* A failure of any of these fails the job. */
    prov_job_command(job, (const char *[]){"-in", PROV__PW_INPUT, NULL}, NULL, PROV__PW_OUTPUT);
    prov_job_retrieve(job, PROV__PW_OUTPUT);
    prov_job_retrieve(job, PROV__PW_CRASH_FILE);

done:
    prov__text_stream_clear(&text);
    prov__pw_species_clear(&input.species);
    prov__pw_parameters_clear(&input.parameters);
    prov__full_structure_clear(&input.structure);
    return rc;
}

static const prov_port inputs[] = {
    {
        .name = "structure",
        .type = "data.structure",
        .help = "A crystal, or a slab or molecule in a box",
    },
    {
        .name = "parameters",
        .type = "data.dict",
        .help = "The namelists, such as {\"system\": {\"ecutwfc\": 18}}",
    },
    {
        .name = "kpoints",
        .type = "data.kpoints",
        .help = "A mesh, \"gamma\", a list of points or a path",
        .default_json = "[1, 1, 1]",
    },
    {
        .name = "pseudos",
        .type = "data.file",
        .help = "A pseudopotential for each element or kind, such as pseudos__Si",
        .flags = PROV_PORT_NAMESPACE,
    },
    {
        .name = "cards",
        .type = "data.dict",
        .help = "More cards, such as {\"HUBBARD atomic\": [\"U Fe-3d 5\"]}",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "parent_folder",
        .type = "data.remote",
        .help = "The folder of the job to start from, which nscf and bands need",
        .flags = PROV_PORT_OPTIONAL,
    },
    {0},
};

static const prov_port outputs[] = {
    {
        .name = "energy",
        .type = "data.float",
        .help = "The total energy, in eV; not of nscf and bands",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "forces",
        .type = "data.array",
        .help = "On each atom, in eV/Å; not of nscf and bands",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "stress",
        .type = "data.array",
        .help = "In GPa; positive if the cell would expand",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "structure",
        .type = "data.structure",
        .help = "After a relaxation, even one that did not converge",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "fermi_energy",
        .type = "data.float",
        .help = "In eV; with fixed occupations, the highest occupied level",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "fermi_energy_up",
        .type = "data.float",
        .help = "In eV; in place of fermi_energy if tot_magnetization gives each spin its own",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "fermi_energy_down",
        .type = "data.float",
        .help = "Likewise, of the other spin",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "magnetization",
        .type = "data.float",
        .help = "The net collinear moment of the cell, in Bohr magnetons",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "absolute_magnetization",
        .type = "data.float",
        .help = "The integral of the magnetisation's size, in Bohr magnetons",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "bands",
        .type = "data.array",
        .help = "Of nscf and bands, in eV: by k-point and band, and first by spin if there are two",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "kpoints",
        .type = "data.kpoints",
        .help = "The points of the bands, and their weights",
        .flags = PROV_PORT_OPTIONAL,
    },
    {0},
};

static const prov_exit_code exit_codes[] = {
    {
        .status = PROV__PW_INCOMPLETE,
        .label = "ERROR_OUTPUT_INCOMPLETE",
        .message = "pw.x did not finish, or its output is cut short; see pw.out",
    },
    {
        .status = PROV__PW_CARD_IGNORED,
        .label = "ERROR_CARD_IGNORED",
        .message = "this version of pw.x ignored a card or a parameter",
    },
    {
        .status = PROV__PW_SCF_UNCONVERGED,
        .flags = PROV_EXIT_REUSABLE,
        .label = "ERROR_SCF_NOT_CONVERGED",
        .message = "the electrons did not converge",
    },
    {
        .status = PROV__PW_IONS_UNCONVERGED,
        .flags = PROV_EXIT_REUSABLE,
        .label = "ERROR_RELAX_NOT_CONVERGED",
        .message = "the relaxation did not converge",
    },
    {
        .status = PROV__PW_PRESSURE_REMAINS,
        .flags = PROV_EXIT_REUSABLE,
        .label = "ERROR_PRESSURE_REMAINS",
        .message = "the cell relaxed, but pressure remains in the final scf; relax the output "
                   "structure again, or raise ecutwfc",
    },
    {0},
};

const prov_calculation_type prov__pw = {
    PROV_CALCULATION_TYPE("qe.pw", "Quantum ESPRESSO's pw.x: scf, relax, vc-relax, nscf and bands"),
    .cache_version = 2,
    .inputs = inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .prepare = prepare,
    .parser = "qe.pw",
};
