#include "study/names.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <prov/base.h>
#include <prov/files.h>
#include <prov/json.h>
#include <prov/link.h>
#include <prov/node.h>

#include "json_read.h"
#include "print/nodes.h"
#include "require.h"

#define DIGITS "0123456789"

/* What divides the words of a shell line, as far as a name needs to know. */
#define WORD_ENDS " \t\n;&|<>()'\""

/* How many of a command's arguments are searched for its script. */
#define ARGUMENTS_SEARCHED 12

static const char *const script_suffixes[] = {
    ".awk", ".bash", ".gnuplot", ".gp", ".ipynb", ".jl", ".js",  ".lua", ".m",
    ".pl",  ".py",   ".R",       ".r",  ".rb",    ".sh", ".tcl", NULL,
};

bool cli_is_command(const prov_node *node)
{
    return strcmp(prov_node_type(node), "calculation.command") == 0;
}

bool cli_is_make(const prov_node *node)
{
    return strcmp(prov_node_type(node), "workflow.pipeline") == 0;
}

/* A new reference to an attribute, or NULL if the node lacks it. */
static json_t *attribute_of(prov_node *node, const char *path)
{
    json_t *value = NULL;
    char *text;

    if (prov_node_get_json(&text, node, path) == PROV_OK)
        (void)cli_json_adopt(&value, text);
    return value;
}

static cli_phrase id_key(const prov_node *node)
{
    return cli_phrase_of("%" PRId64, prov_node_id(node));
}

/* ---- Steps ---- */

static bool is_script(const char *word)
{
    const char *suffix = strrchr(word, '.');

    for (const char *const *known = script_suffixes; suffix && *known; known++) {
        if (strcmp(suffix, *known) == 0)
            return true;
    }
    return false;
}

/* A command's first arguments as one line. For `sh -c LINE`, that is the shell's line. */
static cli_phrase opening_of(prov_node *command)
{
    cli_phrase line = {""};

    for (int i = 0; i < ARGUMENTS_SEARCHED; i++) {
        const char *word;
        if (prov_node_get_str(&word, command, cli_phrase_of("arguments.%d", i).text) < 0)
            break;

        bool starts_shell = strcmp(line.text, " sh") == 0 || strcmp(line.text, " bash") == 0;
        if (starts_shell && strcmp(word, "-c") == 0)
            line = (cli_phrase){""};
        else
            line = cli_phrase_of("%s %s", line.text, word);
    }
    return line;
}

/* Such as "lmp" or "python3 fit.py". */
static cli_phrase program_and_script(prov_node *command)
{
    cli_phrase line = opening_of(command);
    char *rest;

    const char *program = strtok_r(line.text, WORD_ENDS, &rest);
    if (!program)
        return cli_node_summary(command);

    for (const char *word; (word = strtok_r(NULL, WORD_ENDS, &rest));) {
        if (is_script(word))
            return cli_phrase_of("%s %s", program, word);
    }
    return cli_phrase_of("%s", program);
}

/* How many bytes of a label come before a bracket, and before any word that has a digit. */
static size_t stem_length(const char *label)
{
    size_t length = strcspn(label, "[" DIGITS);

    if (isdigit((unsigned char)label[length])) {
        while (length > 0 && label[length - 1] != ' ')
            length--;
    }
    while (length > 0 && label[length - 1] == ' ')
        length--;
    return length;
}

static int note_make(prov_link_type type, const char *label, prov_node *caller, void *context)
{
    bool *is_step = context;

    (void)type;
    (void)label;
    *is_step = cli_is_make(caller);
    return PROV_OK;
}

static int name_process(cli_name *out, prov_node *process)
{
    const char *label = prov_node_label(process);
    bool is_step = false;
    int rc;

    out->own = *label ? cli_phrase_of("%s", label) : cli_node_summary(process);
    if (!cli_is_command(process)) {
        out->family = cli_node_summary(process);
        return PROV_OK;
    }

    rc = prov_node_each_link(process, PROV_INCOMING, PROV_LINKS_CALL, note_make, &is_step);
    if (rc < 0)
        return rc;

    size_t length = is_step ? strcspn(label, "[") : stem_length(label);
    if (length > 0)
        out->family = cli_phrase_of("%.*s", (int)length, label);
    else
        out->family = program_and_script(process);
    out->is_point = is_step && label[length] == '[';
    return PROV_OK;
}

/* ---- Files ---- */

/* The length of the number at `text`, such as "3.55", or 0. */
static size_t number_length(const char *text)
{
    size_t length = strspn(text, DIGITS);

    if (length > 0 && text[length] == '.' && isdigit((unsigned char)text[length + 1]))
        length += 1 + strspn(text + length + 1, DIGITS);
    return length;
}

/* The length of the longest parameter that is a whole word at `text`, or 0. */
static size_t parameter_length(const char *text, json_t *parameters)
{
    size_t longest = 0;
    const char *name;
    json_t *value;

    json_object_foreach (parameters, name, value) {
        char *number = json_is_number(value) ? cli_json_inline(value) : NULL;
        const char *word = number ? number : cli_json_text(parameters, name);
        size_t length = strlen(word);

        bool is_here = strncmp(text, word, length) == 0 && !isalnum((unsigned char)text[length]);
        if (is_here && length > longest)
            longest = length;
        free(number);
    }
    return longest;
}

/* A path with a star for each parameter and number, apart from those in its extension. */
static cli_phrase pattern_of(const char *path, json_t *parameters)
{
    const char *dot = strrchr(path, '.');
    bool has_extension = dot && isalpha((unsigned char)dot[1]) && !strchr(dot, '/');
    const char *extension = has_extension ? dot : path + strlen(path);
    cli_phrase pattern = {""};
    size_t used = 0;

    for (const char *at = path; *at && used < sizeof pattern.text - 1;) {
        bool starts_word = at == path || !isalnum((unsigned char)at[-1]);
        size_t varying = 0;

        if (at < extension && starts_word)
            varying = parameter_length(at, parameters);
        if (at < extension && varying == 0)
            varying = number_length(at);

        if (varying > 0) {
            pattern.text[used++] = '*';
            at += varying;
        } else {
            pattern.text[used++] = *at++;
        }
    }
    return pattern;
}

typedef struct output_names {
    cli_namer *namer;
    json_t *paths;      /* by label */
    json_t *parameters; /* of a command, or NULL */
} output_names;

static int name_output(prov_link_type type, const char *label, prov_node *output, void *context)
{
    const output_names *names = context;
    char *redirected = NULL;
    int rc;

    (void)type;
    if (strcmp(label, "stdout") == 0 && (rc = prov_node_redirected_to(&redirected, output)) < 0)
        return rc;

    const char *path = redirected ? redirected : cli_json_text(names->paths, label);
    const char *own = *path ? path : label;
    cli_phrase family = *path ? pattern_of(path, names->parameters) : cli_phrase_of("%s", label);

    json_t *pair = json_pack("[oo]", prov_json_from_bytes(own), prov_json_from_bytes(family.text));
    json_object_set_new(names->namer->outputs, id_key(output).text, cli_require(pair));
    prov_free(redirected);
    return PROV_OK;
}

/* A command maps the path of each output to its label. This is the reverse. */
static json_t *paths_by_label(prov_node *command)
{
    json_t *labels = attribute_of(command, "outputs");
    json_t *paths = cli_require(json_object());
    const char *path;
    json_t *label;

    json_object_foreach (labels, path, label) {
        if (json_is_string(label))
            json_object_set_new(paths, json_string_value(label), json_string(path));
    }
    json_decref(labels);
    return paths;
}

static int name_outputs(cli_namer *namer, prov_node *calculation)
{
    output_names names = {.namer = namer};

    if (!namer->outputs)
        namer->outputs = cli_require(json_object());
    if (cli_is_command(calculation)) {
        names.paths = paths_by_label(calculation);
        names.parameters = attribute_of(calculation, "params");
    }

    int rc = prov_node_each_link(calculation, PROV_OUTGOING, PROV_LINK_CREATE, name_output, &names);
    json_decref(names.paths);
    json_decref(names.parameters);
    return rc;
}

static void name_data(cli_name *out, cli_namer *namer, prov_node *data)
{
    const json_t *pair = json_object_get(namer->outputs, id_key(data).text);
    const char *file_name;

    if (pair) {
        out->own = cli_phrase_of("%s", json_string_value(json_array_get(pair, 0)));
        out->family = cli_phrase_of("%s", json_string_value(json_array_get(pair, 1)));
        json_object_del(namer->outputs, id_key(data).text);
    } else if (prov_node_get_str(&file_name, data, "filename") == PROV_OK) {
        out->own = cli_phrase_of("%s", file_name);
        out->family = pattern_of(file_name, NULL);
    } else {
        const char *label = prov_node_label(data);
        out->own = *label ? cli_phrase_of("%s", label) : cli_node_summary(data);
        out->family = cli_phrase_of("%s", prov_node_type(data));
    }
}

int cli_name_node(cli_name *out, cli_namer *namer, prov_node *node)
{
    int rc;

    *out = (cli_name){0};
    if (prov_node_kind(node) == PROV_DATA) {
        name_data(out, namer, node);
        return PROV_OK;
    }

    if ((rc = name_process(out, node)) < 0)
        return rc;
    if (prov_node_kind(node) == PROV_CALCULATION)
        return name_outputs(namer, node);
    return PROV_OK;
}

void cli_namer_clear(cli_namer *namer)
{
    json_decref(namer->outputs);
    namer->outputs = NULL;
}
