#include "trace/question.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "digest/digest.h"
#include "file/path.h"
#include "trace/record.h"
#include "trace/state.h"
#include "trace/variables.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* ---- Variables ---- */

static prov__digest digest_of_proof(const char *proof)
{
    return proof ? prov__digest_of(proof, strlen(proof)) : prov__digest_of("", 0);
}

static int ask_about_variables(json_t **question, prov__digest *answer, const json_t *record)
{
    const json_t *variables = json_object_get(record, "variables");
    const char *name;
    json_t *fingerprint;
    int rc;

    *answer = digest_of_proof(json_string_value(json_object_get(variables, "proof")));
    *question =
        json_pack("{s{sO* s{}}}", "variables", "key", json_object_get(variables, "key"), "read");
    if (!*question)
        return prov__fail_memory();

    json_t *read = json_object_get(json_object_get(*question, "variables"), "read");
    json_object_foreach (json_object_get(variables, "read"), name, fingerprint)
        if ((rc = prov__value_set(read, name, json_true())) < 0)
            return rc;
    return PROV_OK;
}

static int answer_about_variables(prov__digest *answer, const json_t *question,
                                  const prov__trace_scope *scope)
{
    prov__fingerprint proof;
    int rc = prov__variables_prove(&proof, question, scope);

    if (rc == PROV_OK)
        *answer = digest_of_proof(proof.text);
    return rc;
}

/* ---- Files ---- */

/* A path outside the project may stand for another in a copy, and so is not asked about. */
static int ask_about_files(json_t **question, prov__digest *answer, const json_t *record)
{
    prov__tree inputs = {0};
    prov__digester digester;
    int rc = prov__trace_inputs(&inputs, record, false);

    *question = json_pack("{s[]}", "files");
    prov__digester_init(&digester);
    for (size_t i = 0; i < inputs.count && rc == PROV_OK; i++) {
        const prov__entry *file = &inputs.items[i];

        if (!prov__entry_is_file(file))
            continue;
        prov__digester_add(&digester, &file->digest, sizeof file->digest);
        rc = prov__value_append(json_object_get(*question, "files"),
                                prov_json_from_bytes(file->name));
    }
    *answer = prov__digester_finish(&digester);
    prov__tree_clear(&inputs);
    return rc;
}

/* *out is left alone if there is no such file. */
static int find_digest(prov__digest *out, prov__state_reader *reader, const char *name,
                       const prov__trace_scope *scope)
{
    const prov__entry *absent_input = prov__tree_find(scope->absent_inputs, name);
    json_t *state = NULL;
    prov__stamp stamp;
    char *path;
    int rc;

    if (absent_input) {
        *out = absent_input->digest;
        return PROV_OK;
    }
    if ((rc = prov__path_join(&path, scope->project, name)) < 0)
        return rc;

    rc = prov__state_now(&state, &stamp, reader, path);
    if (rc == PROV_OK && json_is_string(state))
        (void)prov__state_digest(out, json_string_value(state));
    json_decref(state);
    free(path);
    return rc;
}

static int answer_about_files(prov__digest *answer, const json_t *files,
                              const prov__trace_scope *scope)
{
    prov__state_reader reader = {.core = scope->core};
    prov__digester digester;
    int rc = PROV_OK;

    prov__digester_init(&digester);
    for (size_t i = 0; i < json_array_size(files) && rc == PROV_OK; i++) {
        prov__digest digest = {0};
        char *name = NULL;

        rc = prov_json_to_bytes(&name, json_array_get(files, i));
        if (rc == PROV_OK && prov__record_path_is_inside(name))
            rc = find_digest(&digest, &reader, name, scope);
        prov__digester_add(&digester, &digest, sizeof digest);
        free(name);
    }
    *answer = prov__digester_finish(&digester);
    return prov__state_reader_pause(&reader, rc);
}

/* ---- Either ---- */

int prov__question_of_record(json_t **question, prov__digest *answer, const json_t *record,
                             prov__topic topic)
{
    if (topic == PROV__TOPIC_VARIABLES)
        return ask_about_variables(question, answer, record);
    return ask_about_files(question, answer, record);
}

int prov__question_answer(prov__digest *answer, const json_t *question,
                          const prov__trace_scope *scope)
{
    const json_t *files = json_object_get(question, "files");

    if (files)
        return answer_about_files(answer, files, scope);
    return answer_about_variables(answer, question, scope);
}
