#include "store/settings.h"

#include <prov/text.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"
#include "store/transaction.h"
#include "text/pattern.h"
#include "value/json_print.h"
#include "value/value.h"

#define SECONDS_DIGITS_MAX 9

typedef struct setting {
    const char *key;
    /* Reads what a person typed. The caller releases *out, even after a failure. */
    int (*parse)(json_t **out, const char *text);
    const char *default_json;
    const char *help;
} setting;

/* ---- Reading values ---- */

static int parse_boolean(json_t **out, const char *text)
{
    static const char *const true_words[] = {"true", "yes", "on", "1"};
    static const char *const false_words[] = {"false", "no", "off", "0"};

    for (size_t i = 0; i < PROV__COUNT(true_words); i++) {
        bool is_true = strcasecmp(text, true_words[i]) == 0;

        if (is_true || strcasecmp(text, false_words[i]) == 0) {
            *out = json_boolean(is_true);
            return PROV_OK;
        }
    }
    return prov__fail(PROV_EINVAL, "'%s' is neither true nor false", text);
}

static int parse_boolean_or_null(json_t **out, const char *text)
{
    if (strcmp(text, "null") != 0)
        return parse_boolean(out, text);
    *out = json_null();
    return PROV_OK;
}

static int parse_size(json_t **out, const char *text)
{
    int64_t size;
    int rc;

    if ((rc = prov_size_parse(&size, text)) < 0)
        return rc;
    *out = json_integer(size);
    return PROV_OK;
}

static int parse_seconds(json_t **out, const char *text)
{
    size_t digits = strspn(text, "0123456789");

    if (digits == 0 || digits > SECONDS_DIGITS_MAX || text[digits] != '\0')
        return prov__fail(PROV_EINVAL, "'%s' is not a whole number of seconds", text);
    *out = json_integer(strtol(text, NULL, 10));
    return PROV_OK;
}

static int parse_durability(json_t **out, const char *text)
{
    if (strcmp(text, "normal") != 0 && strcmp(text, "full") != 0)
        return prov__fail(PROV_EINVAL, "'%s' is neither normal nor full", text);
    *out = json_string(text);
    return PROV_OK;
}

static int parse_compression(json_t **out, const char *text)
{
    if (strcmp(text, "never") != 0 && strcmp(text, "gc") != 0 && strcmp(text, "always") != 0)
        return prov__fail(PROV_EINVAL, "'%s' is none of never, gc and always", text);
    *out = json_string(text);
    return PROV_OK;
}

/* Empty items are left out. */
static int split(json_t **out, const char *text, const char *separators)
{
    *out = json_array();
    if (!*out)
        return prov__fail_memory();

    text += strspn(text, separators);
    while (*text) {
        size_t length = strcspn(text, separators);
        int rc;

        if ((rc = prov__value_append(*out, json_stringn_nocheck(text, length))) < 0)
            return rc;
        text += length;
        text += strspn(text, separators);
    }
    return PROV_OK;
}

/* A list of strings, given as JSON or with separators between them. */
static int parse_list(json_t **out, const char *text, const char *separators)
{
    int rc;

    if (*text == '[')
        rc = prov_json_parse(out, text, "the list");
    else
        rc = split(out, text, separators);
    if (rc < 0)
        return rc;

    const json_t *misfit = NULL;
    const json_t *item;
    size_t i;

    json_array_foreach (*out, i, item)
        if (!json_is_string(item) || prov__value_big_integer(item))
            misfit = item;
    if (misfit)
        return prov__fail(PROV_EINVAL, "the list holds %s; it takes only strings",
                          prov__value_type_name(misfit));
    return prov__value_check(*out, "the list");
}

static int parse_patterns(json_t **out, const char *text)
{
    const json_t *pattern;
    size_t i;
    int rc;

    if ((rc = parse_list(out, text, ", ")) < 0)
        return rc;
    json_array_foreach (*out, i, pattern)
        if ((rc = prov__pattern_check(json_string_value(pattern))) < 0)
            return rc;
    return PROV_OK;
}

static int parse_paths(json_t **out, const char *text)
{
    const json_t *item;
    size_t i;
    int rc;

    if ((rc = parse_list(out, text, ",:")) < 0)
        return rc;
    json_array_foreach (*out, i, item) {
        const char *path = json_string_value(item);

        if (*path != '/')
            return prov__fail(PROV_EINVAL, "'%s' is not an absolute path", path);
    }
    return PROV_OK;
}

/* ---- The settings, in the order in which they are listed ---- */

static const setting settings[] = {
    {
        .key = "caching.default_enabled",
        .parse = parse_boolean,
        .default_json = "true",
        .help = "Whether calculations look in the cache, where neither list decides",
    },
    {
        .key = "caching.disabled_for",
        .parse = parse_patterns,
        .default_json = "[]",
        .help = "Patterns of process types that always run",
    },
    {
        .key = "caching.enabled_for",
        .parse = parse_patterns,
        .default_json = "[]",
        .help = "Patterns of process types that look in the cache",
    },
    {
        .key = "compression",
        .parse = parse_compression,
        .default_json = "\"gc\"",
        .help = "gc compresses large contents when space is freed; always also after each run; or "
                "never",
    },
    {
        .key = "durability",
        .parse = parse_durability,
        .default_json = "\"normal\"",
        .help = "normal syncs the results of commands and jobs; full syncs every commit",
    },
    {
        .key = "gc.max_size",
        .parse = parse_size,
        .default_json = "0",
        .help = "Free the least recently used results when contents pass this size; 0 for no limit",
    },
    {
        .key = "run.copy_limit",
        .parse = parse_size,
        .default_json = "1073741824",
        .help = "Input files larger than this are recorded by digest and not copied",
    },
    {
        .key = "run.counted_variables",
        .parse = parse_patterns,
        .default_json = "[]",
        .help =
            "Patterns of variables that may count in a watched run, although prov would not ask",
    },
    {
        .key = "run.found_limit",
        .parse = parse_size,
        .default_json = "268435456",
        .help =
            "A watched run keeps this much of its undeclared outputs, and as much of its inputs",
    },
    {
        .key = "run.ignored_variables",
        .parse = parse_patterns,
        .default_json = "[]",
        .help = "Patterns of variables that never count in a watched run",
    },
    {
        .key = "run.linger",
        .parse = parse_seconds,
        .default_json = "5",
        .help = "Seconds to wait for processes that a command leaves behind",
    },
    {
        .key = "run.serve_unwatched",
        .parse = parse_boolean,
        .default_json = "true",
        .help = "Whether a watched command may be served by a result that was not watched",
    },
    {
        .key = "run.system_paths",
        .parse = parse_paths,
        .default_json = "[]",
        .help = "Folders of software that hermetic commands may read, beside /usr and its like",
    },
    {
        .key = "run.trace",
        .parse = parse_boolean_or_null,
        .default_json = "null",
        .help = "null watches commands; true traces them; false counts only what is declared",
    },
};

static const setting *find_setting(const char *key)
{
    for (size_t i = 0; i < PROV__COUNT(settings); i++)
        if (strcmp(settings[i].key, key) == 0)
            return &settings[i];
    return NULL;
}

static int fail_unknown(const char *key)
{
    prov__buffer keys = {0};

    for (size_t i = 0; i < PROV__COUNT(settings); i++)
        prov__buffer_printf(&keys, "%s%s", i > 0 ? ", " : "", settings[i].key);

    int rc = prov__fail(PROV_ENOTFOUND, "there is no setting '%s'; the settings are %s", key,
                        keys.failed ? "listed by 'prov config'" : keys.bytes);
    prov__buffer_clear(&keys);
    return rc;
}

/* ---- Getting ---- */

/* Makes the object when it is first needed. */
static int add_change(json_t **changes, const char *key, const char *json)
{
    json_t *value;
    int rc;

    if (!*changes)
        *changes = json_object();
    if ((rc = prov_json_parse(&value, json, key)) < 0)
        return rc;
    return prov__value_set(*changes, key, value);
}

int prov__config_changes(json_t **out, prov__core *core)
{
    prov__rows rows = prov__query(&core->db, "SELECT key, value FROM setting", NULL);
    json_t *changes = NULL;
    int rc = PROV_OK;

    *out = NULL;
    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = add_change(&changes, prov__column_text(&rows, 0), prov__column_text(&rows, 1));
    if ((rc = prov__rows_finish(&rows, rc)) < 0) {
        json_decref(changes);
        return rc;
    }
    *out = changes;
    return PROV_OK;
}

int prov__config_get(json_t **out, prov__core *core, const char *key)
{
    const setting *wanted = find_setting(key);
    json_t *changes = NULL;
    int rc;

    *out = NULL;
    if (!wanted)
        return fail_unknown(key);
    if (core && (rc = prov__config_changes(&changes, core)) < 0)
        return rc;

    *out = json_incref(json_object_get(changes, key));
    json_decref(changes);
    if (*out)
        return PROV_OK;
    return prov_json_parse(out, wanted->default_json, key);
}

int prov__config_number(int64_t *out, prov__core *core, const char *key)
{
    json_t *value;
    int rc = prov__config_get(&value, core, key);

    *out = json_is_true(value) ? 1 : json_integer_value(value);
    json_decref(value);
    return rc;
}

static int list_setting(json_t *list, prov__core *core, const setting *listed)
{
    json_t *value = NULL;
    json_t *default_value = NULL;
    int rc;

    if ((rc = prov__config_get(&value, core, listed->key)) < 0)
        goto done;
    if ((rc = prov__config_get(&default_value, NULL, listed->key)) < 0)
        goto done;
    /* clang-format off */
    rc = prov__value_append(list, json_pack("{ss sO sO ss}",
                                            "key", listed->key,
                                            "value", value,
                                            "default", default_value,
                                            "help", listed->help));
    /* clang-format on */
done:
    json_decref(value);
    json_decref(default_value);
    return rc;
}

int prov__config_list(json_t **out, prov__core *core)
{
    int rc;

    *out = json_array();
    for (size_t i = 0; i < PROV__COUNT(settings); i++)
        if ((rc = list_setting(*out, core, &settings[i])) < 0)
            return rc;
    return PROV_OK;
}

/* ---- Changing ---- */

/* A pattern in both lists could never be decided, so it is refused here, before it can stop a
 * calculation. */
static int check_lists_differ(prov__core *core)
{
    json_t *changes;
    int rc;

    if ((rc = prov__config_changes(&changes, core)) < 0)
        return rc;

    const json_t *enabled = json_object_get(changes, "caching.enabled_for");
    const json_t *disabled = json_object_get(changes, "caching.disabled_for");
    const json_t *item;
    size_t i;

    json_array_foreach (enabled, i, item) {
        const char *pattern = json_string_value(item);

        if (pattern && prov__value_lists(disabled, pattern))
            rc = prov__fail(PROV_ECONFIG,
                            "'%s' would be in both caching.enabled_for and caching.disabled_for; "
                            "take it out of the other list first",
                            pattern);
    }
    json_decref(changes);
    return rc;
}

static int text_to_json(char **json, const setting *changed, const char *text)
{
    json_t *value = NULL;
    int rc = changed->parse(&value, text);

    if (rc < 0)
        rc = prov__fail(rc, "cannot set %s: %s", changed->key, prov_error_message());
    return prov__value_hand_over(json, value, rc);
}

/* `json` is NULL for the default, which has no row. */
static int save(prov__core *core, const char *key, const char *json)
{
    int rc;

    if ((rc = prov__core_begin(core, PROV__DURABLE)) < 0)
        return rc;

    if (json)
        rc = prov__execute(&core->db, "REPLACE INTO setting VALUES (?1, ?2)",
                           PROV__ARGS(arg_text(key), arg_text(json)));
    else
        rc = prov__execute(&core->db, "DELETE FROM setting WHERE key = ?1",
                           PROV__ARGS(arg_text(key)));
    if (rc == PROV_OK)
        rc = check_lists_differ(core);
    return prov__core_end(core, rc);
}

int prov__config_set(prov__core *core, const char *key, const char *text)
{
    const setting *changed = find_setting(key);
    char *json = NULL;
    int rc;

    if (!changed)
        return fail_unknown(key);
    if (text && (rc = text_to_json(&json, changed, text)) < 0)
        return rc;

    rc = save(core, key, json);
    free(json);
    if (rc < 0)
        return rc;
    return prov__config_apply(core);
}

int prov__config_apply(prov__core *core)
{
    json_t *durability;
    int rc = prov__config_get(&durability, core, "durability");
    bool is_full = json_is_string(durability) && strcmp(json_string_value(durability), "full") == 0;

    /* A network store has no WAL, and then only a full sync rules out corruption by a power cut. */
    core->db.sync_always = is_full || core->network;
    json_decref(durability);
    return rc;
}
