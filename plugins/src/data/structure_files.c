#include "data/structure_files.h"

#include <prov/json.h>
#include <prov/structure.h>
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "data/poscar.h"
#include "data/structure_text.h"
#include "data/xyz.h"
#include "support/failure.h"
#include "support/host_state.h"
#include "support/text_stream.h"

/* Cuts `text` into lines as it goes. */
static int structure_from_text(prov_node **out, prov_store *store, char *text, const char *path)
{
    if (text[strspn(text, " \t\n")] == '\0')
        return prov__refuse("'%s' is empty; give an XYZ or POSCAR file", path);

    prov__structure_reader reader = {.path = path, .structure = {PROV_STRUCTURE_INIT}};
    reader.rest = text;
    prov__reader_next_line(&reader);

    double atom_count;
    int rc;
    if (prov__xyz_recognise(&atom_count, &reader))
        rc = prov__xyz_read(&reader, atom_count);
    else
        rc = prov__poscar_read(&reader);
    if (rc < 0)
        goto done;

    if ((rc = prov_structure_new(out, store, &reader.structure)) < 0)
        rc = prov_error_set(rc, "%s: %s", path, prov_error_message());

done:
    free(reader.atoms);
    return rc;
}

int prov_structure_read(prov_node **out, prov_store *store, const char *path)
{
    PROV__USE_DEFAULTS();
    if (!out)
        return prov__refuse("prov_structure_read: a required argument is NULL");
    *out = NULL;

    char *text;
    int rc;
    if ((rc = prov_text_read(&text, path)) < 0)
        return rc;
    rc = structure_from_text(out, store, text, path);
    prov_free(text);
    return rc;
}

static int structure_to_text(char **out, const prov_structure *structure, bool as_poscar)
{
    if (as_poscar && structure->open)
        return prov__refuse("a POSCAR is periodic and this structure is not; use xyz");

    prov__text_stream text;
    int rc;
    if ((rc = prov__text_stream_open(&text)) < 0)
        goto done;

    if (as_poscar)
        prov__poscar_write(text.file, structure);
    else
        prov__xyz_write(text.file, structure);
    if ((rc = prov__text_stream_close(&text)) < 0)
        goto done;

    *out = text.bytes;
    text.bytes = NULL;

done:
    prov__text_stream_clear(&text);
    return rc;
}

int prov_structure_format(char **text, const prov_node *node, const char *format)
{
    PROV__USE_DEFAULTS();
    bool as_poscar = format && strcmp(format, "poscar") == 0;
    bool as_xyz = format && strcmp(format, "xyz") == 0;
    if (!text || (!as_poscar && !as_xyz))
        return prov__refuse("a structure's format is xyz or poscar");
    *text = NULL;

    prov_structure *structure;
    int rc;
    if ((rc = prov_structure_get(&structure, node)) < 0)
        return rc;
    rc = structure_to_text(text, structure, as_poscar);
    prov_free(structure);
    return rc;
}

static int structure_from_json(prov_node **out, prov_store *store, const char *json)
{
    json_t *value;
    char *path = NULL;
    int rc;

    if ((rc = prov_json_parse(&value, json, NULL)) < 0)
        return rc;
    if (!json_is_string(value)) {
        rc = prov__refuse("give the path of an XYZ or POSCAR file");
        goto done;
    }
    if ((rc = prov_json_to_bytes(&path, value)) < 0)
        goto done;
    rc = prov_structure_read(out, store, path);

done:
    json_decref(value);
    prov_free(path);
    return rc;
}

const prov_data_type prov__structure_type = {
    PROV_DATA_TYPE("structure", "Atoms in a cell"),
    .from_json = structure_from_json,
};
