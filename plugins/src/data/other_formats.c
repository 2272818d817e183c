#include "data/other_formats.h"

#include <prov/text.h>
#include <stdio.h>
#include <string.h>

#include "support/failure.h"

/* Only the start of a file is searched. */
#define SEARCHED_BYTES 16384

struct prov__other_format {
    const char *mark; /* a text that gives it away, in any letter case */
    const char *description;
    const char *name_in_ase;
};

/* An output may quote its input, so outputs come first. */
static const prov__other_format formats[] = {
    {"Program PWSCF", "an output of pw.x", "espresso-out"},
    {"<modeling>", "a vasprun.xml", "vasp-xml"},
    {" POTCAR:", "an OUTCAR", "vasp-out"},
    {"ITEM: TIMESTEP", "a LAMMPS dump", "lammps-dump-text"},
    {"_cell_length_a", "a CIF", "cif"},
    {"_atom_site", "a CIF", "cif"},
    {"&system", "an input of pw.x", "espresso-in"},
    {" atom types", "a LAMMPS data file", "lammps-data"},
    {"PRIMCOORD", "an XSF file", "xsf"},
    {"%BLOCK POSITIONS_", "a CASTEP cell file", "castep-cell"},
    {"\nlattice_vector", "an FHI-aims geometry", "aims"},
    {"\nCRYST1", "a PDB file", "proteindatabank"},
    {"\nHETATM", "a PDB file", "proteindatabank"},
    {"\nATOM      1", "a PDB file", "proteindatabank"},
    {" V2000", "a MOL or SDF file", "mol"},
    {"\n$coord", "a Turbomole file", "turbomole"},
};

const prov__other_format *prov__other_format_of(const char *text)
{
    char start[SEARCHED_BYTES];

    snprintf(start, sizeof start, "\n%.*s", SEARCHED_BYTES - 2, text);
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++)
        if (strcasestr(start, formats[i].mark))
            return &formats[i];
    return NULL;
}

int prov__other_format_refuse(const prov__other_format *format, const char *path)
{
    char *word;
    int rc;

    if ((rc = prov_shell_quote(&word, path)) < 0)
        return rc;
    rc = prov__refuse("'%s' is %s, and prov reads XYZ and POSCAR; convert it with ASE: "
                      "ase convert -i %s %s structure.xyz",
                      path, format->description, format->name_in_ase, word);
    prov_free(word);
    return rc;
}
