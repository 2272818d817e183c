#include "crate/format.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "command/named_values.h"
#include "file/path.h"
#include "value/json_bytes.h"
#include "value/value.h"

#define FILES_GIB_MAX   16
#define FILES_BYTES_MAX ((int64_t)FILES_GIB_MAX << 30)

bool prov__name_is_hidden(const char *name)
{
    return name[0] == '.' || strstr(name, "/.");
}

/* ---- Facts ---- */

typedef bool fit_fn(const json_t *value);

static bool is_text(const json_t *value)
{
    return json_is_string(value) && !prov__value_big_integer(value);
}

static bool is_status(const json_t *value)
{
    return json_is_integer(value) && json_integer_value(value) >= 0 &&
           json_integer_value(value) <= UINT8_MAX;
}

static bool is_true(const json_t *value)
{
    return json_is_true(value);
}

static bool is_object(const json_t *value)
{
    return json_is_object(value);
}

static bool is_scalar(const json_t *value)
{
    return json_is_string(value) || json_is_number(value);
}

static bool is_path(const json_t *value)
{
    return is_text(value) && prov__path_is_plain(json_string_value(value)) &&
           !prov__path_within(json_string_value(value), PROV__STORE_NAME);
}

static bool is_visible_path(const json_t *value)
{
    return is_path(value) && !prov__name_is_hidden(json_string_value(value));
}

static bool is_folder(const json_t *value)
{
    return is_path(value) || (is_text(value) && strcmp(json_string_value(value), ".") == 0);
}

/* With an "=" in it, a name would set a variable that the user is not shown. */
static bool is_variable_name(const json_t *value)
{
    return is_text(value) && json_string_length(value) > 0 &&
           strspn(json_string_value(value), PROV__NAME_CHARACTERS) == json_string_length(value);
}

/* With a "/" in it, the C library would load a locale from that path. */
static bool is_locale_name(const json_t *value)
{
    return is_text(value) && !strchr(json_string_value(value), '/');
}

static bool is_locale(const json_t *value)
{
    const char *name;
    json_t *item;

    json_object_foreach ((json_t *)value, name, item) {
        bool is_category = prov__starts_with(name, "LC_") || strcmp(name, "LANGUAGE") == 0;

        if (!is_category || strchr(name, '=') || !is_locale_name(item))
            return false;
    }
    return json_is_object(value) || is_locale_name(value);
}

typedef enum fact_shape {
    ONE,
    LIST,
    OBJECT
} fact_shape;

typedef struct fact_rule {
    const char *key;
    fit_fn *fits; /* the value, or each item of it */
    fact_shape shape;
    bool is_needed;
} fact_rule;

/* "env" and "unkeyed" are not here, as they have the values of variables. */
static const fact_rule fact_rules[] = {
    {"name", is_text, ONE, true},
    {"uuid", is_text, ONE, true},
    {"arguments", is_text, LIST, true},
    {"folder", is_folder, ONE, true},
    {"exit_status", is_status, ONE, true},
    {"stdin", is_visible_path, ONE, false},
    {"stdout", is_visible_path, ONE, false},
    {"stderr", is_visible_path, ONE, false},
    {"outputs", is_path, LIST, false},
    {"declared_inputs", is_text, LIST, false},
    {"declared_outputs", is_path, LIST, false},
    {"withheld_inputs", is_text, LIST, false},
    {"withheld_outputs", is_text, LIST, false},
    {"programs", is_object, OBJECT, false},
    {"code_id", is_text, ONE, false},
    {"runtime", is_text, OBJECT, false},
    {"params", is_scalar, OBJECT, false},
    {"free_params", is_text, OBJECT, false},
    {"given_variables", is_variable_name, LIST, false},
    {"secrets", is_variable_name, LIST, false},
    {"seen_variables", is_text, LIST, false},
    {"locale", is_locale, ONE, false},
    {"platform", is_text, ONE, false},
    {"mode", is_text, ONE, false},
    {"started", is_text, ONE, false},
    {"ended", is_text, ONE, false},
    {"other_makers", is_text, LIST, false},
    {"read_beside", is_text, LIST, false},
    {"wrote_outside", is_text, LIST, false},
    {"spells_project", is_text, ONE, false},
    {"has_joined_input", is_true, ONE, false},
    {"on_computer", is_true, ONE, false},
    {"absolute_input", is_visible_path, ONE, false},
    {"absolute_output", is_text, ONE, false},
    {"unkept_outputs", is_path, LIST, false},
    {"appended_inputs", is_text, LIST, false},
    {"made_outside", is_text, LIST, false},
    {"unwatched", is_true, ONE, false},
    {"accepted", is_text, LIST, false},
    {"invalid", is_true, ONE, false},
};

static bool follows(const fact_rule *rule, json_t *value)
{
    const char *key;
    json_t *item;
    size_t i;

    if (rule->shape == ONE)
        return rule->fits(value);

    json_array_foreach (value, i, item)
        if (!rule->fits(item))
            return false;
    json_object_foreach (value, key, item)
        if (!rule->fits(item))
            return false;

    if (rule->shape == OBJECT)
        return json_is_object(value);
    return json_is_array(value) && (json_array_size(value) > 0 || !rule->is_needed);
}

int prov__crate_copy_facts(const char **misfit, json_t *to, const json_t *from)
{
    *misfit = NULL;
    for (size_t i = 0; i < PROV__COUNT(fact_rules); i++) {
        const fact_rule *rule = &fact_rules[i];
        json_t *value = json_object_get(from, rule->key);
        int rc;

        if (value && follows(rule, value)) {
            if ((rc = prov__value_set(to, rule->key, json_deep_copy(value))) < 0)
                return rc;
        } else if ((value || rule->is_needed) && !*misfit) {
            *misfit = rule->key;
        }
    }
    return PROV_OK;
}

/* ---- Files ---- */

/* Its target may climb through the real folders above the link, and after that only descend. So no
 * chain of such links leads out either. */
static bool link_stays_inside(const prov__entry *link)
{
    const char *above = strchr(link->name, '/');
    const char *target = link->target;

    if (prov__starts_with(target, "./"))
        target += strlen("./");
    while (above && prov__starts_with(target, "../")) {
        target += strlen("../");
        above = strchr(above + 1, '/');
    }
    return prov__path_is_plain(target);
}

bool prov__crate_allows_input(const prov__entry *entry)
{
    if (prov__path_within(entry->name, PROV__STORE_NAME))
        return prov__entry_is_file(entry) && strcmp(entry->name, PROV__STDIN_NAME) == 0;
    if (entry->kind == PROV__FOLDER)
        return true;
    if (prov__name_is_hidden(entry->name))
        return false;
    return entry->kind != PROV__LINK || link_stays_inside(entry);
}

/* ---- Sizes ---- */

typedef struct tally {
    const prov_lineage *lineage;
    json_t *counted; /* its keys are a member with a name */
    int64_t total;
} tally;

/* A stream that had no file is a file of its own for each step. */
static int is_counted(bool *out, tally *self, const prov__lineage_step *step,
                      const prov__entry *file)
{
    size_t count_before = json_object_size(self->counted);
    char hex[PROV_HASH_SIZE];
    char *key = NULL;
    char *name;
    int rc = prov__file_name_in_project(&name, step, file->name);

    if (name)
        rc = prov__string_printf(&key, "%s %s", prov__digest_format(hex, &file->digest), name);
    if (key)
        rc = prov__value_set_bytes(self->counted, key, json_true());
    *out = name && json_object_size(self->counted) == count_before;
    free(key);
    free(name);
    return rc;
}

static int add_sizes(tally *self, const prov__lineage_step *step, const prov__tree *files)
{
    for (size_t i = 0; i < files->count; i++) {
        const prov__entry *file = &files->items[i];
        const json_t *member = prov__lineage_member(self->lineage, file);
        int64_t size = json_integer_value(json_object_get(member, "size"));
        bool is_known;
        int rc;

        if ((rc = is_counted(&is_known, self, step, file)) < 0)
            return rc;
        if (is_known)
            continue;

        if (size > FILES_BYTES_MAX - self->total)
            return prov__fail(PROV_ELIMIT, "with '%s', the files pass a crate's limit of %d GiB",
                              prov__file_name_shown(file->name), FILES_GIB_MAX);
        self->total += size;
    }
    return PROV_OK;
}

int prov__crate_check_size(const prov_lineage *lineage)
{
    tally self = {.lineage = lineage, .counted = json_object()};
    int rc = PROV_OK;

    for (size_t i = 0; i < lineage->steps.count && rc == PROV_OK; i++) {
        const prov__lineage_step *step = &lineage->steps.items[i];

        rc = add_sizes(&self, step, &step->inputs);
        if (rc == PROV_OK)
            rc = add_sizes(&self, step, &step->outputs);
    }
    json_decref(self.counted);
    return rc;
}
