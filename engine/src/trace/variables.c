#include "trace/variables.h"

#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "exec/environment.h"
#include "trace/mentions.h"
#include "trace/variable_rules.h"
#include "value/json_bytes.h"
#include "value/value.h"

#define NAMES_SHOWN_MAX 6

/* One record, in one scope. */
typedef struct survey {
    const json_t *record;
    const json_t *variables;
    const prov__trace_scope *scope;
    const prov__relocation *relocation;
    prov__variable_rules rules;
    prov__mentions mentions;
} survey;

static int survey_begin(survey *out, const json_t *record, const prov__trace_scope *scope,
                        const prov__relocation *relocation)
{
    *out = (survey){.record = record,
                    .variables = json_object_get(record, "variables"),
                    .scope = scope,
                    .relocation = relocation,
                    .mentions = {.reader = {.core = scope->core}}};
    prov__fingerprint_key_load(scope->key);
    return prov__variable_rules_load(&out->rules, scope);
}

static void survey_clear(survey *work)
{
    prov__variable_rules_clear(&work->rules);
    prov__mentions_clear(&work->mentions);
}

/* Sorted. */
static int list_names(prov__strings *out, const prov__strings *environment)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < environment->count && rc == PROV_OK; i++) {
        const char *assignment = environment->items[i];
        size_t length = strcspn(assignment, "=");

        if (length > 0 && assignment[length])
            rc = prov__strings_adopt(out, strndup(assignment, length));
    }
    prov__strings_sort(out);
    return rc;
}

static int value_of(const char **out, const survey *work, const char *key)
{
    char *name;
    int rc = prov__key_to_bytes(&name, key);

    *out = rc == PROV_OK ? prov__environment_get(work->scope->environment, name) : NULL;
    free(name);
    return rc;
}

static bool is_search_path(const survey *work, const char *name)
{
    return json_object_get(json_object_get(work->record, "search"), name) != NULL;
}

/* ---- Searching what the run used ---- */

static int search_recorded_file(survey *work, const char *key, const prov__digest *digest)
{
    prov__strings paths = {0};
    char *recorded;
    int rc = prov__key_to_bytes(&recorded, key);

    if (rc == PROV_OK)
        rc = prov__relocation_apply(&paths, work->relocation, work->scope, recorded);
    if (rc == PROV_OK)
        rc = prov__mentions_search_file(&work->mentions, paths.items[0], digest);
    prov__strings_clear(&paths);
    free(recorded);
    return rc;
}

static int search_files(survey *work)
{
    const json_t *texts = json_object_get(work->record, "texts");
    const char *key;
    json_t *state;
    int rc = PROV_OK;

    json_object_foreach (json_object_get(work->record, "paths"), key, state) {
        prov__digest digest;

        if (rc < 0 || work->mentions.open.count == 0)
            break;
        if (prov__state_digest(&digest, json_string_value(state)))
            rc = search_recorded_file(work, key, &digest);
    }
    for (size_t i = 0; i < json_array_size(texts) && rc == PROV_OK; i++)
        if (json_is_string(json_array_get(texts, i)))
            rc = search_recorded_file(work, json_string_value(json_array_get(texts, i)), NULL);
    if (rc == PROV_OK && work->scope->stdin_path)
        rc = prov__mentions_search_file(&work->mentions, work->scope->stdin_path, NULL);
    return rc;
}

static int search_words(survey *work, const char *const *words, size_t count)
{
    prov__buffer text = {0};

    for (size_t i = 0; i < count; i++)
        prov__buffer_printf(&text, "%s\n", words[i]);

    int rc = prov__buffer_check(&text);
    if (rc == PROV_OK && text.bytes)
        rc = prov__mentions_search_text(&work->mentions, text.bytes);
    prov__buffer_clear(&text);
    return rc;
}

/* A value may be a line of shell, or an exported function. */
static int search_values(survey *work, const prov__strings *names, size_t first)
{
    prov__strings values = {0};
    int rc = PROV_OK;

    for (size_t i = first; i < names->count && rc == PROV_OK; i++) {
        const char *value = prov__environment_get(work->scope->environment, names->items[i]);

        if (value && strchr(value, '$'))
            rc = prov__strings_add(&values, value);
    }
    if (rc == PROV_OK)
        rc = search_words(work, (const char *const *)values.items, values.count);
    prov__strings_clear(&values);
    return rc;
}

static int search_all(survey *work, const json_t *patterns, const prov__strings *known_to_count)
{
    prov__mentions *mentions = &work->mentions;
    const prov__strings *arguments = work->scope->arguments;
    int rc = PROV_OK;

    if (mentions->open.count == 0)
        return PROV_OK;
    for (size_t i = 0; i < json_array_size(patterns) && rc == PROV_OK; i++)
        if (json_is_string(json_array_get(patterns, i)))
            rc = prov__mentions_add_pattern(mentions,
                                            json_string_value(json_array_get(patterns, i)));
    if (rc == PROV_OK)
        rc = search_words(work, (const char *const *)arguments->items, arguments->count);
    if (rc == PROV_OK)
        rc = search_files(work);
    if (rc == PROV_OK)
        rc = search_values(work, known_to_count, 0);

    for (size_t searched = 0; searched < mentions->found.count && rc == PROV_OK;) {
        size_t first = searched;

        searched = mentions->found.count;
        rc = search_values(work, &mentions->found, first);
    }
    prov__strings_sort(&mentions->found);
    return prov__mentions_finish(mentions, rc);
}

/* ---- The values of those that count ---- */

static int proof_of_values(prov__fingerprint *out, const survey *work, json_t *read,
                           const char *salt)
{
    prov__digester digester;
    const char *name;
    json_t *fingerprint;

    prov__digester_init(&digester);
    json_object_foreach (read, name, fingerprint) {
        const char *value;
        int rc = value_of(&value, work, name);

        if (rc < 0)
            return rc;
        prov__digester_add(&digester, name, strlen(name) + 1);
        if (value)
            prov__digester_add(&digester, value, strlen(value) + 1);
    }

    prov__digest values = prov__digester_finish(&digester);
    return prov__proof_of(out, work->scope->core, work->scope->key, salt, &values);
}

/* ---- Recording ---- */

static int append_names(json_t *list, const prov__strings *names)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < names->count && rc == PROV_OK; i++)
        rc = prov__value_append(list, prov_json_from_bytes(names->items[i]));
    return rc;
}

static int divide_names(survey *work, json_t *ignored)
{
    prov__strings names = {0};
    int rc = list_names(&names, work->scope->environment);

    for (size_t i = 0; i < names.count && rc == PROV_OK; i++) {
        const char *name = names.items[i];

        if (prov__variable_is_ignored(&work->rules, name))
            rc = prov__value_append(ignored, prov_json_from_bytes(name));
        else if (!is_search_path(work, name))
            rc = prov__strings_add(&work->mentions.open, name);
    }
    prov__strings_clear(&names);
    return rc;
}

static int record_values(json_t *variables, const survey *work, const char *key_id)
{
    const prov__strings *names = &work->mentions.found;
    json_t *read = json_object_get(variables, "read");
    prov__fingerprint proof;
    int rc;

    for (size_t i = 0; i < names->count; i++) {
        const char *value = prov__environment_get(work->scope->environment, names->items[i]);
        prov__fingerprint print = prov__fingerprint_of(work->scope->key, names->items[i], value);

        if ((rc = prov__value_set_bytes(read, names->items[i], json_string(print.text))) < 0)
            return rc;
    }
    if (names->count == 0)
        return PROV_OK;
    if ((rc = proof_of_values(&proof, work, read, key_id)) < 0)
        return rc;
    return prov__value_set(variables, "proof", json_string(proof.text));
}

static int record_variables(json_t *record, survey *work, json_t *patterns)
{
    prov__fingerprint key_id = prov__fingerprint_key_id(work->scope->key);
    json_t *variables = json_pack("{ss s{} s[] s[] sO}", "key", key_id.text, "read", "unread",
                                  "ignored", "patterns", patterns);
    int rc;

    if ((rc = prov__value_set(record, "variables", variables)) < 0)
        return rc;
    if ((rc = divide_names(work, json_object_get(variables, "ignored"))) < 0)
        return rc;
    if ((rc = search_all(work, patterns, &(prov__strings){0})) < 0)
        return rc;
    prov__strings_sort(&work->mentions.open);
    if ((rc = append_names(json_object_get(variables, "unread"), &work->mentions.open)) < 0)
        return rc;
    return record_values(variables, work, key_id.text);
}

int prov__variables_record(json_t *record, const prov__trace_scope *scope, json_t *patterns)
{
    survey work;
    int rc = survey_begin(&work, record, scope, &(prov__relocation){0});

    if (rc == PROV_OK)
        rc = record_variables(record, &work, patterns);
    survey_clear(&work);
    return rc;
}

json_t *prov__variables_summary(const json_t *record)
{
    const json_t *variables = json_object_get(record, "variables");

    return json_pack("{sO sO}", "key", json_object_get(variables, "key"), "read",
                     json_object_get(variables, "read"));
}

/* ---- Checking those that were set ---- */

static bool has_our_key(const survey *work)
{
    const char *id = json_string_value(json_object_get(work->variables, "key"));

    return id && strcmp(id, prov__fingerprint_key_id(work->scope->key).text) == 0;
}

static int check_fingerprint(char **change, const survey *work, const char *key,
                             const json_t *recorded, bool is_our_key)
{
    char *name;
    int rc = prov__key_to_bytes(&name, key);

    if (rc < 0)
        return rc;

    const char *value = prov__environment_get(work->scope->environment, name);
    bool differs = !value;
    if (value && is_our_key && json_is_string(recorded))
        differs = strcmp(json_string_value(recorded),
                         prov__fingerprint_of(work->scope->key, name, value).text) != 0;
    if (differs && !prov__variable_is_ignored(&work->rules, name))
        rc = prov__string_printf(change, "the variable %s %s", name,
                                 value ? "changed" : "is no longer set");
    free(name);
    return rc;
}

static int check_fingerprints(char **change, const survey *work)
{
    bool is_our_key = has_our_key(work);
    const char *key;
    json_t *recorded;

    json_object_foreach (json_object_get(work->variables, "read"), key, recorded) {
        int rc = check_fingerprint(change, work, key, recorded, is_our_key);

        if (rc < 0 || *change)
            return rc;
    }
    return PROV_OK;
}

int prov__variables_check_quickly(char **change, const json_t *record,
                                  const prov__trace_scope *scope)
{
    survey work;

    if (!json_object_get(record, "variables"))
        return PROV_OK;

    int rc = survey_begin(&work, record, scope, NULL);
    if (rc == PROV_OK)
        rc = check_fingerprints(change, &work);
    survey_clear(&work);
    return rc;
}

/* A proof cannot tell which value differs. */
static int describe_wrong_proof(char **change, json_t *read)
{
    prov__buffer text = {0};
    size_t shown = 0;
    const char *name;
    json_t *fingerprint;

    prov__buffer_text(&text, json_object_size(read) > 1 ? "one of the variables" : "the variable");
    json_object_foreach (read, name, fingerprint) {
        if (shown == NAMES_SHOWN_MAX) {
            prov__buffer_printf(&text, " and %zu more", json_object_size(read) - shown);
            break;
        }
        prov__buffer_printf(&text, "%s %s", shown > 0 ? "," : "", name);
        shown++;
    }
    prov__buffer_text(&text, " changed");
    return prov__buffer_take(change, &text);
}

static int check_proof(char **change, const survey *work)
{
    json_t *read = json_object_get(work->variables, "read");
    const char *salt = json_string_value(json_object_get(work->variables, "key"));
    const char *recorded = json_string_value(json_object_get(work->variables, "proof"));
    prov__fingerprint proof;
    int rc;

    if (json_object_size(read) == 0 || has_our_key(work))
        return PROV_OK;
    if ((rc = proof_of_values(&proof, work, read, salt ? salt : "")) < 0)
        return rc;
    if (recorded && strcmp(recorded, proof.text) == 0)
        return PROV_OK;
    return describe_wrong_proof(change, read);
}

/* ---- Checking those that the record has no answer for ---- */

/* The list is sorted. If a name is not found for some other order, it is merely searched for anew. */
static bool is_unread(const survey *work, const char *key)
{
    const json_t *unread = json_object_get(work->variables, "unread");
    size_t first = 0;
    size_t end = json_array_size(unread);

    while (first < end) {
        size_t middle = first + (end - first) / 2;
        const char *item = json_string_value(json_array_get(unread, middle));
        int order = item ? strcmp(key, item) : 1;

        if (order == 0)
            return true;
        if (order < 0)
            end = middle;
        else
            first = middle + 1;
    }
    return false;
}

static int has_answer(bool *out, const survey *work, const char *name)
{
    json_t *key = prov_json_from_bytes(name);

    if (!key)
        return prov__fail_memory();
    *out = is_unread(work, json_string_value(key)) ||
           json_object_get(json_object_get(work->variables, "read"), json_string_value(key));
    json_decref(key);
    return PROV_OK;
}

/* These are set now, or were ignored then and are so no longer. */
static int list_open_names(survey *work, prov__strings *known_to_count)
{
    const json_t *ignored = json_object_get(work->variables, "ignored");
    prov__strings names = {0};
    int rc = list_names(&names, work->scope->environment);

    for (size_t i = 0; i < json_array_size(ignored) && rc == PROV_OK; i++)
        if (json_is_string(json_array_get(ignored, i)))
            rc = prov__strings_add(&names, json_string_value(json_array_get(ignored, i)));
    prov__strings_sort(&names);

    for (size_t i = 0; i < names.count && rc == PROV_OK; i++) {
        const char *name = names.items[i];
        bool is_answered = true;

        if (json_object_get(json_object_get(work->variables, "read"), name))
            rc = prov__strings_add(known_to_count, name);
        else if (!is_search_path(work, name))
            rc = has_answer(&is_answered, work, name);
        if (rc == PROV_OK && !is_answered && !prov__variable_is_ignored(&work->rules, name))
            rc = prov__strings_add(&work->mentions.open, name);
    }
    prov__strings_clear(&names);
    return rc;
}

static int check_new_names(char **change, survey *work)
{
    prov__strings known_to_count = {0};
    int rc = list_open_names(work, &known_to_count);

    if (rc == PROV_OK)
        rc = search_all(work, json_object_get(work->variables, "patterns"), &known_to_count);
    prov__strings_clear(&known_to_count);
    if (rc < 0 || work->mentions.found.count == 0)
        return rc;

    const char *name = work->mentions.found.items[0];
    bool was_ignored = prov__value_lists(json_object_get(work->variables, "ignored"), name);
    return prov__string_printf(change, "the variable %s %s", name,
                               was_ignored ? "has come to count" : "has been set");
}

int prov__variables_check(char **change, const json_t *record, const prov__trace_scope *scope,
                          const prov__relocation *relocation)
{
    survey work;

    if (!json_object_get(record, "variables"))
        return PROV_OK;

    int rc = survey_begin(&work, record, scope, relocation);
    if (rc == PROV_OK)
        rc = check_new_names(change, &work);
    if (rc == PROV_OK && !*change)
        rc = check_proof(change, &work);
    survey_clear(&work);
    return rc;
}

/* ---- After an edit ---- */

/* A name that is in no list is looked for at each check. So one that cannot be answered for is only
 * taken out. */
static int reconsider_unread(survey *work, size_t index, const prov__strings *names)
{
    json_t *unread = json_object_get(work->variables, "unread");
    char *name;
    int rc;

    if ((rc = prov_json_to_bytes(&name, json_array_get(unread, index))) < 0)
        return rc;

    const char *value = prov__environment_get(work->scope->environment, name);
    bool is_mentioned = prov__strings_contain(names, name);
    if (!value || is_mentioned)
        json_array_remove(unread, index);
    if (value && is_mentioned && has_our_key(work))
        rc = prov__value_set_bytes(
            json_object_get(work->variables, "read"), name,
            json_string(prov__fingerprint_of(work->scope->key, name, value).text));
    free(name);
    return rc;
}

int prov__variables_count_too(json_t *record, const prov__strings *names,
                              const prov__strings *environment, prov__fingerprint_key *key)
{
    const prov__trace_scope scope = {.environment = environment, .key = key};
    survey work = {.variables = json_object_get(record, "variables"), .scope = &scope};
    size_t left = json_array_size(json_object_get(work.variables, "unread"));
    int rc = PROV_OK;

    prov__fingerprint_key_load(key);
    while (left > 0 && rc == PROV_OK)
        rc = reconsider_unread(&work, --left, names);
    return rc;
}

/* ---- Telling runs apart before they have run ---- */

int prov__variables_prove(prov__fingerprint *out, const json_t *record,
                          const prov__trace_scope *scope)
{
    const json_t *variables = json_object_get(record, "variables");
    const char *salt = json_string_value(json_object_get(variables, "key"));
    json_t *read = json_object_get(variables, "read");
    survey work;

    *out = (prov__fingerprint){0};
    if (!salt || json_object_size(read) == 0)
        return PROV_OK;

    int rc = survey_begin(&work, record, scope, NULL);
    if (rc == PROV_OK)
        rc = proof_of_values(out, &work, read, salt);
    survey_clear(&work);
    return rc;
}

int prov__variables_mix(prov__digest *digest, const prov__trace_scope *scope)
{
    prov__variable_rules rules;
    prov__strings names = {0};
    prov__digester digester;
    int rc = prov__variable_rules_load(&rules, scope);

    if (rc == PROV_OK)
        rc = list_names(&names, scope->environment);
    prov__digester_init(&digester);
    prov__digester_add(&digester, digest, sizeof *digest);
    for (size_t i = 0; i < names.count; i++) {
        const char *value = prov__environment_get(scope->environment, names.items[i]);

        if (!value || prov__variable_is_ignored(&rules, names.items[i]))
            continue;
        prov__digester_add(&digester, names.items[i], strlen(names.items[i]) + 1);
        prov__digester_add(&digester, value, strlen(value) + 1);
    }
    *digest = prov__digester_finish(&digester);
    prov__strings_clear(&names);
    prov__variable_rules_clear(&rules);
    return rc;
}
