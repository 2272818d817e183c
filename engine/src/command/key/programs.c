#include "command/key/programs.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "command/key/attribute.h"
#include "command/key/doubt.h"
#include "command/not_cached.h"
#include "command/place.h"
#include "command/secrets.h"
#include "command/types.h"
#include "exec/environment.h"
#include "file/path.h"
#include "identity/guess.h"
#include "identity/program.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* The programs that have been found for one command. */
typedef struct program_set {
    prov_process *process;
    const prov__command *command;
    prov__program_search search;
    json_t *identities; /* from each name to its identity */
    json_t *paths;      /* from each name to where it was found */
} program_set;

typedef enum certainty {
    NAMED,  /* it is an error if there is no such program */
    GUESSED /* the word may be no program at all */
} certainty;

/* What a name turned out to be. */
typedef struct finding {
    json_t *value; /* {"path", "identity"}; JSON null if the word is left out of the key */
    /* Another command might find otherwise, since the program may be some command's output. */
    bool for_this_command_only;
} finding;

bool prov__argument_is_program(const prov__command *command, size_t index)
{
    const prov__strings *arguments = &command->plan.arguments;

    if (index == 0)
        return true;
    if (!prov__program_is_launcher(arguments->items[0]) || !strchr(arguments->items[index], '/'))
        return false;

    char *path;
    if (prov__path_join(&path, command->plan.folder, arguments->items[index]) < 0)
        return false;

    bool executable = access(path, X_OK) == 0;
    free(path);
    return executable;
}

/* ---- One program ---- */

static int describe_program(json_t **out, const program_set *set, const char *path)
{
    json_t *identity;
    int rc;

    if ((rc = prov__program_identity(&identity, &set->search, path)) < 0)
        return rc;
    *out = json_pack("{so so}", "path", prov_json_from_bytes(path), "identity", identity);
    return *out ? PROV_OK : prov__fail_memory();
}

static int look_for(finding *out, const program_set *set, const char *name, certainty how)
{
    const prov__command *command = set->command;
    prov__place place = {0};
    char *path = NULL;
    int rc;

    *out = (finding){.value = json_null()};
    if ((rc = prov__program_find(&path, &set->search, name)) < 0)
        goto done;
    if ((rc = prov__place_of(&place, command->plan.project, command->plan.folder, path)) < 0)
        goto done;

    /* A guess must bring neither the command's own output nor a secret into the key. */
    if (how == GUESSED && (prov__output_covering(&command->plan.outputs, place.name) ||
                           prov__command_holds_secret(command, name, strlen(name)))) {
        out->for_this_command_only = true;
        goto done;
    }

    out->for_this_command_only = prov__path_within(place.path, command->plan.project) != NULL;
    rc = describe_program(&out->value, set, path);

done:
    prov__place_clear(&place);
    free(path);
    if (how == GUESSED && (rc == PROV_ENOPROGRAM || rc == PROV_ENOEXEC))
        return PROV_OK;
    return rc;
}

/* Writes out all that a finding depends on, so that commands can share it. */
static int describe_search(prov__buffer *out, const prov__command *command, const char *name,
                           certainty how)
{
    const char *parts[] = {
        how == GUESSED ? "guessed" : "named",
        name,
        command->plan.folder,
        prov__environment_get(&command->plan.environment, "PATH"),
        prov__environment_get(&command->plan.environment, "LD_LIBRARY_PATH"),
    };

    for (size_t i = 0; i < PROV__COUNT(parts); i++) {
        /* The "=" tells an empty variable from one that is not set. */
        if (parts[i]) {
            prov__buffer_text(out, "=");
            prov__buffer_text(out, parts[i]);
        }
        prov__buffer_add(out, "", 1);
    }
    return prov__buffer_check(out);
}

/* As look_for(), but through the findings that the commands of a pipeline share. */
static int recall_or_look_for(finding *out, const program_set *set, const char *name, certainty how)
{
    const prov__command *command = set->command;
    json_t *shared = command->plan.findings;
    prov__buffer question = {0};
    int rc;

    if (!shared || command->plan.secrets.count > 0)
        return look_for(out, set, name, how);

    if ((rc = describe_search(&question, command, name, how)) < 0)
        goto done;
    out->value = json_incref(json_object_getn(shared, question.bytes, question.size));
    if (out->value)
        goto done;

    if ((rc = look_for(out, set, name, how)) < 0)
        goto done;
    if (!out->for_this_command_only)
        (void)json_object_setn_nocheck(shared, question.bytes, question.size, out->value);

done:
    prov__buffer_clear(&question);
    return rc;
}

static int record_program(program_set *set, const char *name, const json_t *found)
{
    /* The key must not depend on where the project is. */
    const char *inside = prov__path_within(name, set->command->plan.project);
    const char *portable = inside ? inside : name;
    json_t *identity = json_object_get(found, "identity");
    json_t *path = json_object_get(found, "path");
    int rc;

    if ((rc = prov__value_set_bytes(set->identities, portable, json_incref(identity))) < 0)
        return rc;
    return prov__value_set_bytes(set->paths, portable, json_incref(path));
}

static int add_program(program_set *set, const char *name, certainty how)
{
    const prov__key_rules *rules = set->command->mode->key;

    if (rules->add_program)
        return rules->add_program(set->process, name, how == GUESSED);

    finding found = {0};
    int rc = recall_or_look_for(&found, set, name, how);

    if (rc == PROV_OK && !json_is_null(found.value))
        rc = record_program(set, name, found.value);
    json_decref(found.value);
    return rc;
}

/* ---- All of them ---- */

static int add_programs(program_set *set, const prov__strings *names, certainty how)
{
    for (size_t i = 0; i < names->count; i++) {
        int rc;

        if ((rc = add_program(set, names->items[i], how)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Notes why the command may start a program that the key does not hold. */
static int doubt_programs(program_set *set, const char *cause)
{
    prov__command *command = set->process->state;
    json_t *shown = prov__command_redact(command, cause);

    if (!shown)
        return prov__fail_memory();

    int rc = prov__string_printf(
        &command->plan.program_doubt,
        "%s, so prov cannot tell which program runs; name that with --tool, or use --trace",
        json_string_value(shown));
    json_decref(shown);

    if (rc == PROV_OK && command->mode->key->needs_sure_programs)
        rc = prov__not_cached(set->process, "%s", command->plan.program_doubt);
    return rc;
}

static int check_guesses(program_set *set, const prov__guesses *guesses)
{
    const prov__command *command = set->command;
    char *cause;

    /* The user has said which programs count. */
    if (command->request.tools.count > 0)
        return PROV_OK;

    if (guesses->search_changes)
        return doubt_programs(set, "it changes its folder or search path");
    if (command->mode->key->trusts_guesses || command->request.for_audit)
        return PROV_OK;

    int rc = prov__programs_doubt(&cause, command, &guesses->words);
    if (rc == PROV_OK && cause)
        rc = doubt_programs(set, cause);
    free(cause);
    return rc;
}

/* Adds what a launcher or a shell line seems to run. */
static int add_guessed_programs(program_set *set)
{
    const prov__command *command = set->command;
    prov__guesses guesses = {0};
    int rc;

    if ((rc = prov__programs_guess(&guesses, &command->plan.arguments)) < 0)
        goto done;
    if ((rc = add_programs(set, &guesses.words, GUESSED)) < 0)
        goto done;
    rc = check_guesses(set, &guesses);

done:
    prov__strings_clear(&guesses.words);
    return rc;
}

/* Adds what the command runs: by the name that the user gave it, or else by its programs. */
static int add_code(program_set *set)
{
    const prov__command *command = set->command;
    int rc;

    if (command->request.code_id)
        return prov__key_put(set->process->node, "code_id",
                             prov__command_redact(command, command->request.code_id));

    if ((rc = add_program(set, command->plan.arguments.items[0], NAMED)) < 0)
        return rc;

    if (!command->mode->key->guesses_programs)
        return PROV_OK;
    return add_guessed_programs(set);
}

static int find_program_to_run(prov__command *command, const prov__program_search *search)
{
    /* Another machine finds its own. */
    if (command->mode->key->add_program)
        return PROV_OK;

    /* A command that is only checked needs no path. If its program is missing, identifying that
     * will say so, unless a code id stands in for it. */
    if (command->request.check_only && !command->request.code_id)
        return PROV_OK;
    return prov__program_find(&command->plan.program, search, command->plan.arguments.items[0]);
}

int prov__key_add_programs(prov_process *process)
{
    prov__command *command = process->state;
    program_set set = {
        .process = process,
        .command = command,
        .search =
            {
                .core = &process->store->core,
                .environment = &command->plan.environment,
                .folder = command->plan.folder,
                .project = command->plan.project,
                .watched = &command->plan.program_files,
            },
        .identities = json_object(),
        .paths = json_object(),
    };
    int rc;

    if ((rc = find_program_to_run(command, &set.search)) < 0)
        goto done;
    if ((rc = add_code(&set)) < 0)
        goto done;
    if ((rc = add_programs(&set, &command->request.tools, NAMED)) < 0)
        goto done;

    if ((rc = prov__key_put(process->node, "programs", json_incref(set.identities))) < 0)
        goto done;
    rc = prov__key_put_unhashed(process->node, "program_paths", json_incref(set.paths));

done:
    json_decref(set.identities);
    json_decref(set.paths);
    return rc;
}
