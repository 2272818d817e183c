/* Words and fields. */
#include <prov/text.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "query/language.h"

#define STEPS_MAX 8
#define WORD_ENDS " \t\n=!<>~(),"

/* In each, "@" stands for the node. */
#define FILE_TEXT                                                                                  \
    "(SELECT iif(json_valid(CAST(data AS TEXT)), json(CAST(data AS TEXT)), "                       \
    "json_quote(rtrim(CAST(data AS TEXT), char(10, 13, 32))))"                                     \
    " FROM tree_entry CROSS JOIN content USING (digest) WHERE tree = @.tree AND data IS NOT NULL)"
#define VALUE                                                                                      \
    "(CASE WHEN @.type IN ('data.int', 'data.float', 'data.str', 'data.bool') THEN @.attributes "  \
    "-> 'value'"                                                                                   \
    " WHEN @.type = 'data.list' THEN @.attributes -> 'list' WHEN @.type = 'data.file' "            \
    "THEN " FILE_TEXT " ELSE @.attributes END)"

typedef struct leaf {
    const char *name, *sql;
    prov__field_kind kind;
} leaf;

static const leaf leaves[] = {
    {"id", "@.id", PROV__FIELD_PLAIN},
    {"uuid", "prov_uuid(@.uuid)", PROV__FIELD_PLAIN},
    {"kind", "(CASE @.kind WHEN 1 THEN 'data' WHEN 2 THEN 'calculation' ELSE 'workflow' END)",
     PROV__FIELD_PLAIN},
    {"type", "@.type", PROV__FIELD_PLAIN},
    {"process_type", "@.process_type", PROV__FIELD_PLAIN},
    {"label", "@.label", PROV__FIELD_PLAIN},
    {"description", "@.description", PROV__FIELD_PLAIN},
    {"created", "@.created", PROV__FIELD_TIME},
    {"modified", "@.modified", PROV__FIELD_TIME},
    {"user", "(SELECT email FROM user WHERE id = @.user)", PROV__FIELD_PLAIN},
    {"computer", "(SELECT name FROM computer WHERE id = @.computer)", PROV__FIELD_PLAIN},
    {"hash", "lower(hex(@.hash))", PROV__FIELD_PLAIN},
    {"state", "iif(@.kind = 1, NULL, @.attributes ->> 'process_state')", PROV__FIELD_PLAIN},
    {"exit_status", "iif(@.kind = 1, NULL, @.attributes ->> 'exit_status')", PROV__FIELD_PLAIN},
    {"duration", "(@.duration / 1e6)", PROV__FIELD_PLAIN},
    {"cached_from", "prov_uuid(@.cached_from)", PROV__FIELD_PLAIN},
    {"valid_cache",
     "(NOT EXISTS (SELECT 1 FROM invalidation WHERE node IN (@.uuid, @.cached_from) AND lifted IS "
     "NULL AND (whole OR node = @.uuid)))",
     PROV__FIELD_FLAG},
    {"value", VALUE, PROV__FIELD_JSON},
    {"attributes", "@.attributes", PROV__FIELD_JSON},
    {"extras", "@.extras", PROV__FIELD_JSON},
    {"params", "(@.attributes -> 'params')", PROV__FIELD_JSON},
};

static const struct {
    const char *name, *link; /* where the link must be, with `near` this node and `far` the other */
    const char *near, *far;
    bool labelled;
} steps[] = {{"in", "type & 3", "target", "source", true},
             {"out", "type & 12", "source", "target", true},
             {"creator", "type = 4", "target", "source", false},
             {"caller", "type & 48", "target", "source", false}};

int prov__parse_fail(const prov__parser *p, const char *place, const char *format, ...)
{
    char problem[512];
    size_t column = (size_t)(place - p->text);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(problem, sizeof problem, format, arguments);
    va_end(arguments);
    return prov__fail(PROV_EINVAL, "in the query at column %zu, %s'%.40s': %s", column + 1,
                      *place ? "at " : "after ",
                      *place ? place : place - (column < 40 ? column : 40), problem);
}

bool prov__parse_take(prov__parser *p, const char *word)
{
    size_t length = strlen(word);

    p->at += strspn(p->at, " \t\n");
    if (strncmp(p->at, word, length) != 0 ||
        (*word >= 'a' && *word <= 'z' && !strchr(WORD_ENDS, p->at[length])))
        return false;
    p->at += length;
    return true;
}

int prov__parse_word(char **out, bool *quoted, prov__parser *p, const char *ends)
{
    prov__buffer word = {0};
    const char *start = p->at;

    *out = NULL;
    if ((*quoted = *start == '"' || *start == '\'')) {
        for (p->at++; *p->at && *p->at != *start; p->at++)
            prov__buffer_add(&word, p->at += *p->at == '\\' && p->at[1], 1);
        if (!*p->at) {
            prov__buffer_clear(&word);
            return prov__parse_fail(p, start, "this quote is never closed");
        }
        p->at++;
    } else {
        prov__buffer_add(&word, start, strcspn(start, ends));
        p->at += strcspn(start, ends);
    }
    return p->at == start ? (prov__buffer_clear(&word),
                             prov__parse_fail(p, start, "a name or value is missing"))
                          : prov__buffer_take(out, &word);
}

int prov__parse_bind(prov__buffer *sql, prov__parser *p, const char *text)
{
    int rc = p->values->count < 900 ? prov__strings_add(p->values, text)
                                    : prov__fail(PROV_ELIMIT, "a query has at most 900 values");

    prov__buffer_printf(sql, "?%zu", p->values->count);
    return rc;
}

static void add_template(prov__buffer *sql, const char *template, int alias)
{
    for (const char *mark; (mark = strchr(template, '@')); template = mark + 1)
        prov__buffer_printf(sql, "%.*sn%d", (int)(mark - template), template, alias);
    prov__buffer_text(sql, template);
}

/* Applies the parts that follow, of which the first may have been read, to a JSON value. */
static int add_path(prov__field *field, prov__parser *p, const char *first, bool quoted)
{
    prov__buffer path = {0};
    char *part = NULL;
    int rc = first ? prov__string_set(&part, first) : PROV_OK;

    prov__buffer_text(&path, "$");
    while (
        rc == PROV_OK &&
        (part || (*p->at == '.' &&
                  (p->at++, rc = prov__parse_word(&part, &quoted, p, "." WORD_ENDS)) == PROV_OK)) &&
        part) {
        if (strpbrk(part, "\"\\"))
            rc = prov__parse_fail(p, p->at, "a key with a quote or backslash cannot be queried");
        else if (!quoted && !part[strspn(part, "0123456789")])
            prov__buffer_printf(&path, "[%s]", part);
        else
            prov__buffer_printf(&path, ".\"%s\"", part);
        prov__string_set(&part, NULL);
    }
    if (rc == PROV_OK && (rc = prov__buffer_check(&path)) == PROV_OK && path.size > 1) {
        prov__buffer_text(&field->sql, " -> ");
        rc = prov__parse_bind(&field->sql, p, path.bytes);
    }
    prov__buffer_clear(&path);
    return rc;
}

static int unknown_field(const prov__parser *p, const char *place, const char *name)
{
    prov_guess guess = {.typed = name};

    for (size_t i = 0; i < PROV__COUNT(leaves); i++)
        prov_guess_consider(&guess, leaves[i].name);
    for (size_t i = 0; i < PROV__COUNT(steps); i++)
        prov_guess_consider(&guess, steps[i].name);
    if (guess.best)
        return prov__parse_fail(p, place, "there is no field '%s'; did you mean '%s'?", name,
                                guess.best);
    return prov__parse_fail(
        p, place,
        "there is no field '%s'; write attributes.%s or params.%s, or see 'prov help query'", name,
        name, name);
}

static int read_field(prov__field *field, prov__parser *p, int alias, int depth);

/* The first link with such a label counts. */
static int add_step(prov__field *field, prov__parser *p, size_t step, int alias, int depth)
{
    int other = ++*p->aliases, rc = PROV_OK;
    char *label = NULL;
    bool quoted;

    if (depth == STEPS_MAX)
        return prov__parse_fail(p, p->at, "a field follows at most %d links", STEPS_MAX);
    if (steps[step].labelled)
        rc = *p->at == '.'
                 ? (p->at++, prov__parse_word(&label, &quoted, p, "." WORD_ENDS))
                 : prov__parse_fail(p, p->at, "name a link, as in %s.LABEL", steps[step].name);
    prov__buffer_text(&field->sql, "(SELECT ");
    if (rc == PROV_OK && *p->at == '.') {
        p->at++;
        rc = read_field(field, p, other, depth + 1);
    } else {
        field->kind = steps[step].labelled ? PROV__FIELD_JSON : PROV__FIELD_PLAIN;
        add_template(&field->sql, steps[step].labelled ? VALUE : "@.id", other);
    }
    prov__buffer_printf(&field->sql,
                        " FROM link AS l%d CROSS JOIN node AS n%d ON n%d.id = l%d.%s WHERE l%d.%s "
                        "= n%d.id AND l%d.%s",
                        other, other, other, other, steps[step].far, other, steps[step].near, alias,
                        other, steps[step].link);
    if (rc == PROV_OK && label) {
        prov__buffer_printf(&field->sql, " AND l%d.label GLOB ", other);
        rc = prov__parse_bind(&field->sql, p, label);
    }
    prov__buffer_text(&field->sql, ")");
    free(label);
    return rc;
}

/* After a link, any other name than a field's is a path into the value. */
static int read_field(prov__field *field, prov__parser *p, int alias, int depth)
{
    const char *place = p->at;
    const leaf *found = NULL;
    size_t step = 0;
    bool quoted;
    char *name;
    int rc = prov__parse_word(&name, &quoted, p, "." WORD_ENDS);

    if (rc < 0 || !name)
        return rc;
    for (size_t i = 0; i < PROV__COUNT(leaves) && !quoted; i++)
        found = strcmp(name, leaves[i].name) == 0 ? &leaves[i] : found;
    while (step < PROV__COUNT(steps) && (quoted || strcmp(name, steps[step].name) != 0))
        step++;
    if (step < PROV__COUNT(steps)) {
        rc = add_step(field, p, step, alias, depth);
    } else if (!found && depth == 0) {
        rc = unknown_field(p, place, name);
    } else {
        add_template(&field->sql, found ? found->sql : VALUE, alias);
        if ((field->kind = found ? found->kind : PROV__FIELD_JSON) == PROV__FIELD_JSON)
            rc = add_path(field, p, found ? NULL : name, quoted);
        else if (*p->at == '.')
            rc = prov__parse_fail(p, p->at, "'%s' has no parts", name);
    }
    free(name);
    return rc;
}

int prov__parse_field(prov__field *out, prov__parser *p, int alias)
{
    int rc;

    *out = (prov__field){0};
    p->at += strspn(p->at, " \t\n");
    return (rc = read_field(out, p, alias, 0)) < 0 ? rc : prov__buffer_check(&out->sql);
}

void prov__field_scalar(prov__buffer *sql, const prov__field *field)
{
    prov__buffer_printf(sql, field->kind == PROV__FIELD_JSON ? "((%s) ->> '$')" : "(%s)",
                        field->sql.bytes);
}

void prov__field_json(prov__buffer *sql, const prov__field *field)
{
    prov__buffer_printf(sql,
                        field->kind == PROV__FIELD_JSON   ? "(%s)"
                        : field->kind == PROV__FIELD_TIME ? "json_quote(prov_time(%s))"
                        : field->kind == PROV__FIELD_FLAG ? "iif(%s, 'true', 'false')"
                                                          : "json_quote(%s)",
                        field->sql.bytes);
}
