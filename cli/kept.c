#include "kept.h"

#include <prov/accept.h>
#include <prov/validity.h>

#include "json_read.h"
#include "nodes.h"
#include "print/text.h"
#include "require.h"

static int add_kept_run(json_t *runs, prov_store *store, int64_t id, json_t *acceptance)
{
    prov_node *clone;
    bool is_valid;
    int rc = prov_node_load_id(&clone, store, id);

    if (rc < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;

    /* It may also rest on an earlier acceptance that is revoked. */
    const char *run = prov_node_cached_from(clone);
    rc = prov_node_valid_cache(&is_valid, clone);
    if (rc == PROV_OK && is_valid && run) {
        if (!json_object_get(runs, run))
            json_object_set_new(runs, run, cli_require(json_array()));
        json_array_append(json_object_get(runs, run), acceptance);
    }
    prov_node_free(clone);
    return rc;
}

int cli_load_acceptances(json_t **out, prov_store *store)
{
    char *text;
    int rc;

    if ((rc = prov_accept_list(&text, store)) < 0)
        return rc;
    return cli_json_adopt(out, text);
}

int cli_load_kept_runs(json_t **out, prov_store *store)
{
    json_t *acceptances;
    json_t *acceptance;
    size_t i;
    int rc;

    if ((rc = cli_load_acceptances(&acceptances, store)) < 0)
        return rc;

    *out = cli_require(json_object());
    json_array_foreach (acceptances, i, acceptance) {
        const json_t *clones = json_object_get(acceptance, "clones");

        for (size_t k = 0; k < json_array_size(clones) && rc == PROV_OK; k++)
            rc = add_kept_run(*out, store, json_integer_value(json_array_get(clones, k)),
                              acceptance);
    }
    json_decref(acceptances);
    return rc;
}

static void print_acceptances(const char *verb, const json_t *acceptances)
{
    const json_t *acceptance;
    size_t i;

    json_array_foreach (acceptances, i, acceptance) {
        const json_t *edits = json_object_get(acceptance, "edits");

        cli_put(CLI_WARN, "  %s an edit to ", verb);
        for (size_t k = 0; k < json_array_size(edits); k++)
            cli_put(CLI_WARN, "%s'%s'", k > 0 ? ", " : "",
                    cli_json_text(json_array_get(edits, k), "path"));
        cli_line(" that %s accepted (%s)", cli_json_text(acceptance, "by"),
                 cli_json_text(acceptance, "reason"));
    }
}

int cli_print_acceptances_of(prov_node *calculation, const json_t *kept_runs)
{
    const char *source = prov_node_cached_from(calculation);
    json_t *acceptances;
    char *text;
    int rc;

    if (!cli_rests_on_acceptance(calculation)) {
        const char *run = source ? source : prov_node_uuid(calculation);

        print_acceptances("is kept across", json_object_get(kept_runs, run));
        return PROV_OK;
    }

    if ((rc = prov_node_get_json(&text, calculation, "outcome.accepted")) < 0)
        return rc;
    if ((rc = cli_json_adopt(&acceptances, text)) < 0)
        return rc;
    print_acceptances("rests on", acceptances);
    json_decref(acceptances);
    return PROV_OK;
}
