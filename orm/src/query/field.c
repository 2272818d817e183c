#include "query/field.h"

#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "cache/succession.h"
#include "node/sql_names.h"

#define LINKS_FOLLOWED_MAX 8

/* ---- The fields. In their SQL, "@" stands for the node. ---- */

/* A small file, as the JSON that it holds, or else as a string without its trailing white space. */
#define FILE_VALUE_SQL                                                                             \
    "(SELECT iif(json_valid(CAST(data AS TEXT)),"                                                  \
    "            json(CAST(data AS TEXT)),"                                                        \
    "            json_quote(rtrim(CAST(data AS TEXT), char(10, 13, 32))))"                         \
    " FROM tree_entry CROSS JOIN content USING (digest)"                                           \
    " WHERE tree = @.tree AND data IS NOT NULL)"

#define VALUE_CASES_SQL                                                                            \
    " WHEN @.type IN ('data.int', 'data.float', 'data.str', 'data.bool')"                          \
    " THEN @.attributes -> 'value'"                                                                \
    " WHEN @.type = 'data.list' THEN @.attributes -> 'list'"                                       \
    " WHEN @.type = 'data.file' THEN " FILE_VALUE_SQL " ELSE @.attributes END"

#define VALUE_SQL                                                                                  \
    "(CASE WHEN @.type IN ('data.array', 'data.kpoints') THEN "                                    \
    "prov_array_value(@.id)" VALUE_CASES_SQL ")"

/* A path is first looked up in the value without its arrays. Each of these is followed by it. */
#define VALUE_AT_SQL "coalesce(CASE" VALUE_CASES_SQL " -> "
#define ARRAY_AT_SQL                                                                               \
    ", CASE WHEN @.type IN ('data.array', 'data.kpoints', 'data.file') THEN "                      \
    "prov_array_part(@.id, "

#define KIND_SQL                                                                                   \
    "(CASE @.kind"                                                                                 \
    " WHEN " PROV__SQL_DATA " THEN 'data'"                                                         \
    " WHEN " PROV__SQL_CALCULATION " THEN 'calculation'"                                           \
    " ELSE 'workflow' END)"

#define VALID_CACHE_SQL                                                                            \
    "(NOT EXISTS (SELECT 1 FROM invalidation"                                                      \
    "             WHERE node IN (@.uuid, @.cached_from) AND lifted IS NULL"                        \
    "             AND (whole OR node = @.uuid)))"

/* A data node may have an attribute of the same name, which means something else. */
#define PROCESS_ATTRIBUTE_SQL(key)                                                                 \
    "iif(@.kind = " PROV__SQL_DATA ", NULL, @.attributes ->> '" key "')"

typedef struct property {
    const char *name;
    const char *sql;
    prov__field_kind kind; /* PROV__FIELD_PLAIN unless given */
} property;

static const property properties[] = {
    {.name = "id", .sql = "@.id"},
    {.name = "uuid", .sql = "prov_uuid(@.uuid)"},
    {.name = "kind", .sql = KIND_SQL},
    {.name = "type", .sql = "@.type"},
    {.name = "process_type", .sql = "@.process_type"},
    {.name = "label", .sql = "@.label"},
    {.name = "description", .sql = "@.description"},
    {.name = "created", .sql = "@.created", .kind = PROV__FIELD_TIME},
    {.name = "modified", .sql = "@.modified", .kind = PROV__FIELD_TIME},
    {.name = "user", .sql = "(SELECT email FROM user WHERE id = @.user)"},
    {.name = "computer", .sql = "(SELECT name FROM computer WHERE id = @.computer)"},
    {.name = "hash", .sql = "lower(hex(@.hash))"},
    {.name = "state", .sql = PROCESS_ATTRIBUTE_SQL("process_state")},
    {.name = "exit_status", .sql = PROCESS_ATTRIBUTE_SQL("exit_status")},
    {.name = "duration", .sql = "(@.duration / 1e6)"},
    {.name = "cached_from", .sql = "prov_uuid(@.cached_from)"},
    {.name = "valid_cache", .sql = VALID_CACHE_SQL, .kind = PROV__FIELD_FLAG},
    {.name = "superseded_by", .sql = PROV__SQL_SUCCESSOR("@")},
    {.name = "value", .kind = PROV__FIELD_JSON}, /* add_value() writes its SQL */
    {.name = "attributes", .sql = "@.attributes", .kind = PROV__FIELD_JSON},
    {.name = "extras", .sql = "@.extras", .kind = PROV__FIELD_JSON},
    {.name = "params", .sql = "(@.attributes -> 'params')", .kind = PROV__FIELD_JSON},
};

/* A step from a node to a neighbour. */
typedef struct link_step {
    const char *name;
    const char *type_test; /* what follows the link's type in SQL */
    bool outgoing;
    bool labelled; /* a node has many such links, so the query names one */
} link_step;

#define EITHER_TYPE(a, b) "& (" a " | " b ")"

static const link_step link_steps[] = {
    {
        .name = "in",
        .type_test = EITHER_TYPE(PROV__SQL_INPUT_CALC, PROV__SQL_INPUT_WORK),
        .labelled = true,
    },
    {
        .name = "out",
        .type_test = EITHER_TYPE(PROV__SQL_CREATE, PROV__SQL_RETURN),
        .outgoing = true,
        .labelled = true,
    },
    {
        .name = "creator",
        .type_test = "= " PROV__SQL_CREATE,
    },
    {
        .name = "caller",
        .type_test = EITHER_TYPE(PROV__SQL_CALL_CALC, PROV__SQL_CALL_WORK),
    },
};

static const property *find_property(const char *name)
{
    for (size_t i = 0; i < PROV__COUNT(properties); i++)
        if (strcmp(properties[i].name, name) == 0)
            return &properties[i];
    return NULL;
}

static const link_step *find_link_step(const char *name)
{
    for (size_t i = 0; i < PROV__COUNT(link_steps); i++)
        if (strcmp(link_steps[i].name, name) == 0)
            return &link_steps[i];
    return NULL;
}

static int fail_unknown_field(const prov__parser *parser, const char *place, const char *name)
{
    prov_guess guess = {.typed = name};

    for (size_t i = 0; i < PROV__COUNT(properties); i++)
        prov_guess_consider(&guess, properties[i].name);
    for (size_t i = 0; i < PROV__COUNT(link_steps); i++)
        prov_guess_consider(&guess, link_steps[i].name);

    if (guess.best)
        return prov__parse_fail(parser, place, "there is no field '%s'; did you mean '%s'?", name,
                                guess.best);
    return prov__parse_fail(
        parser, place,
        "there is no field '%s'; write attributes.%s or params.%s, or see 'prov help query'", name,
        name, name);
}

/* Appends `template`, with the node of this alias for each "@". */
static void add_template(prov__buffer *sql, const char *template, int alias)
{
    const char *rest = template;
    const char *mark = strchr(rest, '@');

    while (mark) {
        prov__buffer_printf(sql, "%.*sn%d", (int)(mark - rest), rest, alias);
        rest = mark + 1;
        mark = strchr(rest, '@');
    }
    prov__buffer_text(sql, rest);
}

/* ---- The parts of a field, between its dots ---- */

typedef struct part {
    char *name;
    bool quoted; /* then it is a key, even if it looks like a field or an index */
} part;

/* Unlike prov__parse_take(), allows no blank before it. */
static bool take_dot(prov__parser *parser)
{
    if (*parser->at != '.')
        return false;
    parser->at++;
    return true;
}

static int read_part(part *out, prov__parser *parser)
{
    return prov__parse_word(&out->name, &out->quoted, parser, "." PROV__QUERY_WORD_ENDS);
}

/* Appends a key or an index to one of SQLite's JSON paths. */
static int extend_path(prov__buffer *path, const prov__parser *parser, const part *key)
{
    bool is_index = !key->quoted && strspn(key->name, "0123456789") == strlen(key->name);

    if (strpbrk(key->name, "\"\\"))
        return prov__parse_fail(parser, parser->at,
                                "a key with a quote or backslash cannot be queried");
    if (is_index)
        prov__buffer_printf(path, "[%s]", key->name);
    else
        prov__buffer_printf(path, ".\"%s\"", key->name);
    return PROV_OK;
}

static int read_path(prov__buffer *path, prov__parser *parser, const part *first)
{
    int rc = PROV_OK;

    prov__buffer_text(path, "$");
    if (first)
        rc = extend_path(path, parser, first);

    while (rc == PROV_OK && take_dot(parser)) {
        part key;

        if ((rc = read_part(&key, parser)) < 0)
            return rc;
        rc = extend_path(path, parser, &key);
        free(key.name);
    }
    if (rc < 0)
        return rc;
    return prov__buffer_check(path);
}

/* Narrows a JSON field by the parts that follow. */
static int add_path(prov__field *field, prov__parser *parser)
{
    prov__buffer path = {0};

    if (*parser->at != '.')
        return PROV_OK;

    int rc = read_path(&path, parser, NULL);
    if (rc == PROV_OK) {
        prov__buffer_text(&field->sql, " -> ");
        rc = prov__parse_bind(&field->sql, parser, path.bytes);
    }
    prov__buffer_clear(&path);
    return rc;
}

/* ---- Whole fields ---- */

static int read_field(prov__field *field, prov__parser *parser, int alias, int links_followed);

static void add_template_field(prov__field *field, const char *template, prov__field_kind kind,
                               int alias)
{
    field->kind = kind;
    add_template(&field->sql, template, alias);
}

/* A node's value, or the part of it that a path names. `first` is a part of the path that was read
 * already, or NULL. */
static int add_value(prov__field *field, prov__parser *parser, const part *first, int alias)
{
    prov__buffer path = {0};
    prov__buffer placeholder = {0};
    int rc;

    if (!first && *parser->at != '.') {
        add_template_field(field, VALUE_SQL, PROV__FIELD_JSON, alias);
        return PROV_OK;
    }

    if ((rc = read_path(&path, parser, first)) < 0)
        goto done;
    if ((rc = prov__parse_bind(&placeholder, parser, path.bytes)) < 0)
        goto done;
    if ((rc = prov__buffer_check(&placeholder)) < 0)
        goto done;

    add_template_field(field, VALUE_AT_SQL, PROV__FIELD_JSON, alias);
    prov__buffer_text(&field->sql, placeholder.bytes);
    add_template(&field->sql, ARRAY_AT_SQL, alias);
    prov__buffer_printf(&field->sql, "%s) END)", placeholder.bytes);

done:
    prov__buffer_clear(&path);
    prov__buffer_clear(&placeholder);
    return rc;
}

static int add_property(prov__field *field, prov__parser *parser, const property *chosen, int alias)
{
    if (!chosen->sql)
        return add_value(field, parser, NULL, alias);

    add_template_field(field, chosen->sql, chosen->kind, alias);
    if (chosen->kind == PROV__FIELD_JSON)
        return add_path(field, parser);
    if (*parser->at == '.')
        return prov__parse_fail(parser, parser->at, "'%s' has no parts", chosen->name);
    return PROV_OK;
}

/* What is wanted of a neighbour: the field that follows, or else a default. */
static int add_neighbour_field(prov__field *field, prov__parser *parser, const link_step *step,
                               int neighbour, int links_followed)
{
    if (take_dot(parser))
        return read_field(field, parser, neighbour, links_followed);

    if (step->labelled)
        add_template_field(field, VALUE_SQL, PROV__FIELD_JSON, neighbour);
    else
        add_template_field(field, "@.id", PROV__FIELD_PLAIN, neighbour);
    return PROV_OK;
}

/* The link has the same number as the neighbour. */
static void add_join(prov__buffer *sql, const link_step *step, int alias, int neighbour)
{
    const char *near_end = step->outgoing ? "source" : "target";
    const char *far_end = step->outgoing ? "target" : "source";

    prov__buffer_printf(sql, " FROM link AS l%d", neighbour);
    prov__buffer_printf(sql, " CROSS JOIN node AS n%d ON n%d.id = l%d.%s", neighbour, neighbour,
                        neighbour, far_end);
    prov__buffer_printf(sql, " WHERE l%d.%s = n%d.id", neighbour, near_end, alias);
    prov__buffer_printf(sql, " AND l%d.type %s", neighbour, step->type_test);
}

/* A label is a pattern. If several links match, the first counts. */
static int add_link_step(prov__field *field, prov__parser *parser, const link_step *step, int alias,
                         int links_followed)
{
    int neighbour = prov__parse_new_alias(parser);
    part label = {0};
    int rc;

    if (links_followed == LINKS_FOLLOWED_MAX)
        return prov__parse_fail(parser, parser->at, "a field follows at most %d links",
                                LINKS_FOLLOWED_MAX);
    if (step->labelled) {
        if (!take_dot(parser))
            return prov__parse_fail(parser, parser->at, "name a link, as in %s.LABEL", step->name);
        if ((rc = read_part(&label, parser)) < 0)
            return rc;
    }

    prov__buffer_text(&field->sql, "(SELECT ");
    if ((rc = add_neighbour_field(field, parser, step, neighbour, links_followed + 1)) < 0)
        goto done;
    add_join(&field->sql, step, alias, neighbour);
    if (step->labelled) {
        prov__buffer_printf(&field->sql, " AND l%d.label GLOB ", neighbour);
        rc = prov__parse_bind(&field->sql, parser, label.name);
    }
    prov__buffer_text(&field->sql, ")");

done:
    free(label.name);
    return rc;
}

static int read_field(prov__field *field, prov__parser *parser, int alias, int links_followed)
{
    const char *place = parser->at;
    part first;
    int rc;

    if ((rc = read_part(&first, parser)) < 0)
        return rc;

    const link_step *step = first.quoted ? NULL : find_link_step(first.name);
    const property *chosen = first.quoted ? NULL : find_property(first.name);

    if (step) {
        rc = add_link_step(field, parser, step, alias, links_followed);
    } else if (chosen) {
        rc = add_property(field, parser, chosen, alias);
    } else if (links_followed > 0) {
        /* After a link, any other name starts a path into the value. */
        rc = add_value(field, parser, &first, alias);
    } else {
        rc = fail_unknown_field(parser, place, first.name);
    }
    free(first.name);
    return rc;
}

int prov__field_parse(prov__field *out, prov__parser *parser, int alias)
{
    int rc;

    *out = (prov__field){0};
    prov__parse_skip_blanks(parser);
    if ((rc = read_field(out, parser, alias, 0)) < 0)
        return rc;
    return prov__buffer_check(&out->sql);
}

void prov__field_clear(prov__field *field)
{
    prov__buffer_clear(&field->sql);
}

void prov__field_add_scalar(prov__buffer *sql, const prov__field *field)
{
    if (field->kind == PROV__FIELD_JSON)
        prov__buffer_printf(sql, "((%s) ->> '$')", field->sql.bytes);
    else
        prov__buffer_printf(sql, "(%s)", field->sql.bytes);
}

void prov__field_add_json(prov__buffer *sql, const prov__field *field)
{
    switch (field->kind) {
    case PROV__FIELD_PLAIN:
        prov__buffer_printf(sql, "json_quote(%s)", field->sql.bytes);
        break;
    case PROV__FIELD_JSON:
        prov__buffer_printf(sql, "(%s)", field->sql.bytes);
        break;
    case PROV__FIELD_TIME:
        prov__buffer_printf(sql, "json_quote(prov_time(%s))", field->sql.bytes);
        break;
    case PROV__FIELD_FLAG:
        prov__buffer_printf(sql, "iif(%s, 'true', 'false')", field->sql.bytes);
        break;
    }
}
