#include "data/structure_files.h"

#include <prov/json.h>
#include <prov/structure.h>
#include <prov/text.h>
#include <string.h>

#include "data/other_formats.h"
#include "data/poscar.h"
#include "data/structure_node.h"
#include "data/structure_text.h"
#include "data/xyz.h"
#include "support/failure.h"
#include "support/host_state.h"
#include "support/text_stream.h"

/* Cuts the reader's text into lines as it goes. */
static int read_any_format(prov__structure_reader *reader)
{
    const char *text = reader->rest;

    if (text[strspn(text, PROV__BLANKS "\n")] == '\0')
        return prov__refuse("'%s' is empty; give an XYZ or POSCAR file", reader->path);

    if (prov__xyz_recognise(text))
        return prov__xyz_read(reader);

    const prov__other_format *other = prov__other_format_of(text);
    int rc = prov__poscar_read(reader);

    /* A title may mention anything, so only a file that cannot be read is taken for another. */
    if (rc == PROV_EINVAL && other)
        return prov__other_format_refuse(other, reader->path);
    return rc;
}

/* `frame` is NULL if none was chosen. */
static int read_file(prov_node **out, prov_store *store, const char *path, const int64_t *frame)
{
    PROV__USE_DEFAULTS();
    prov__structure_reader reader = {.path = path, .frame = frame};
    char *text = NULL;
    int rc;

    if (!out)
        return prov__refuse("reading a structure needs a place for the result");
    *out = NULL;

    if ((rc = prov_text_read(&text, path)) < 0)
        goto done;
    reader.rest = text;
    if ((rc = read_any_format(&reader)) < 0)
        goto done;
    if ((rc = prov__structure_to_node(out, store, &reader.structure)) < 0)
        rc = prov_error_set(rc, "%s: %s", path, prov_error_message());

done:
    prov__full_structure_clear(&reader.structure);
    prov_free(text);
    return rc;
}

int prov_structure_read(prov_node **out, prov_store *store, const char *path)
{
    return read_file(out, store, path, NULL);
}

int prov_structure_read_frame(prov_node **out, prov_store *store, const char *path, int64_t frame)
{
    return read_file(out, store, path, &frame);
}

static int structure_to_text(char **out, const prov__full_structure *structure, bool as_poscar)
{
    prov__text_stream text;
    int rc;

    if ((rc = prov__text_stream_open(&text)) < 0)
        goto done;

    if (as_poscar)
        rc = prov__poscar_write(text.file, structure);
    else
        rc = prov__xyz_write(text.file, structure);
    if (rc < 0)
        goto done;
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

    prov__full_structure structure;
    int rc = prov__structure_from_node(&structure, node);
    if (rc == PROV_OK)
        rc = structure_to_text(text, &structure, as_poscar);
    prov__full_structure_clear(&structure);
    return rc;
}

/* The value is a path, or an object with a path and a frame. */
static int read_named_file(prov_node **out, prov_store *store, const json_t *value)
{
    const json_t *file = json_is_object(value) ? json_object_get(value, "file") : value;
    const json_t *frame = json_object_get(value, "frame");
    bool has_frame = json_is_integer(frame) && json_object_size(value) == 2;
    char *path;
    int rc;

    if (!json_is_string(file) || (json_is_object(value) && !has_frame))
        return prov__refuse(
            "give the path of an XYZ or POSCAR file, or {\"file\": PATH, \"frame\": NUMBER}");
    if ((rc = prov_json_to_bytes(&path, file)) < 0)
        return rc;

    if (has_frame)
        rc = prov_structure_read_frame(out, store, path, json_integer_value(frame));
    else
        rc = prov_structure_read(out, store, path);
    prov_free(path);
    return rc;
}

static int structure_from_json(prov_node **out, prov_store *store, const char *json)
{
    json_t *value;
    int rc;

    if ((rc = prov_json_parse(&value, json, NULL)) < 0)
        return rc;
    rc = read_named_file(out, store, value);
    json_decref(value);
    return rc;
}

const prov_data_type prov__structure_type = {
    PROV_DATA_TYPE("structure", "Atoms in a cell"),
    .from_json = structure_from_json,
};
