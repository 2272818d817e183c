/* Who looks in the cache: settings, scopes, the switch of one launch, and workflows. */
#include <stdio.h>

#include "base/error.h"
#include "fixtures.h"
#include "node/sql_names.h"

/* Whether a call of this process type is served, once there is a result to serve. */
static bool is_served(prov_store *store, const char *name)
{
    prov_function function = add_function;
    bool enabled;

    function.name = name;
    call_hits(NULL, store, &function, 1);
    assert_ok(prov_caching_is_enabled(&enabled, store, name));
    assert_int_equal(call_hits(NULL, store, &function, 1), enabled);
    return enabled;
}

static void the_most_specific_pattern_decides(void **state)
{
    assert_true(is_served(*state, "b"));
    assert_ok(prov_config_set(*state, "caching.default_enabled", "false"));
    assert_ok(prov_config_set(*state, "caching.enabled_for", "a.*,a.d.keep"));
    assert_ok(prov_config_set(*state, "caching.disabled_for", "[\"a.b\", \"a.d.*\"]"));
    reopen_store(state);
    assert_true(is_served(*state, "a.c"));
    assert_true(is_served(*state, "a.bb"));
    assert_true(is_served(*state, "a.d.keep"));
    assert_false(is_served(*state, "a.b"));
    assert_false(is_served(*state, "a.d.e"));
    assert_false(is_served(*state, "ba.c"));
    assert_false(is_served(*state, "axc"));
    assert_ok(prov_config_set(*state, "caching.default_enabled", NULL));
    assert_true(is_served(*state, "axc"));
}

static void contradictory_or_malformed_settings_are_errors(void **state)
{
    prov_function function = add_function;
    prov_process *call;
    int runs = 0;

    assert_fails(prov_config_set(*state, "caching.enable", "a"), PROV_ENOTFOUND, "caching.enable");
    assert_fails(prov_config_set(*state, "caching.default_enabled", "maybe"), PROV_EINVAL, "maybe");
    assert_fails(prov_config_set(*state, "caching.enabled_for", "b?"), PROV_EINVAL, "b?");
    assert_ok(prov_config_set(*state, "caching.enabled_for", "a.*"));
    assert_fails(prov_config_set(*state, "caching.disabled_for", "a.*"), PROV_ECONFIG, "a.*");

    /* These two patterns contradict each other only for a name that matches both. */
    assert_ok(prov_config_set(*state, "caching.disabled_for", "*.c"));
    assert_true(is_served(*state, "a.b"));
    function.name = "a.c";
    call = new_call(*state, &function, 1, 2);
    assert_fails(prov_process_run(call, &runs), PROV_ECONFIG, "*.c");
    assert_int_equal(runs, 0);
    prov_process_free(call);
}

static void a_setting_reaches_handles_that_are_open(void **state)
{
    prov_store *other = open_store();

    assert_true(is_served(other, "a"));
    assert_ok(prov_config_set(*state, "caching.disabled_for", "a"));
    assert_false(is_served(other, "a"));
    prov_store_close(other);
}

static void scopes_nest_and_belong_to_one_handle(void **state)
{
    prov_store *other = open_store();

    assert_ok(prov_config_set(*state, "caching.disabled_for", "a.b"));
    assert_ok(prov_caching_push(*state, false, NULL));
    assert_ok(prov_caching_push(*state, true, "a.*"));
    assert_true(is_served(*state, "a.b"));
    assert_false(is_served(*state, "c"));
    assert_true(is_served(other, "c"));
    assert_ok(prov_caching_pop(*state));
    assert_false(is_served(*state, "a.c"));
    assert_ok(prov_caching_pop(*state));
    assert_true(is_served(*state, "a.c"));
    assert_false(is_served(*state, "a.b"));
    assert_int_equal(prov_caching_pop(*state), PROV_ESTATE);
    prov_store_close(other);
}

static void one_launch_can_opt_out_and_still_serve_later(void **state)
{
    assert_ok(prov_caching_push(*state, true, NULL));
    for (int i = 0; i < 2; i++) {
        prov_process *call = new_call(*state, &add_function, 1, 100);

        assert_ok(prov_process_disable_cache(call));
        assert_false(run_hits(call));
        prov_process_free(call);
    }
    assert_true(call_hits(NULL, *state, &add_function, 1));
}

/* What a workflow of this file does, and what came of it. */
typedef struct plan {
    prov_store *worker;    /* makes the innermost call on this handle */
    prov_store *bystander; /* runs an unrelated workflow on this handle meanwhile */
    int depth;             /* of workflows below this one */
    int bodies;            /* of workflows that ran */
    int additions;         /* that ran, and were not served */
} plan;

static int run_workflow(prov_store *store, plan *todo, bool cache);

/* Makes the one addition of a plan, from its innermost workflow. */
static void call_addition(prov_process *caller, plan *todo)
{
    prov_store *store = todo->worker ? todo->worker : prov_process_store(caller);
    prov_process *call = new_call(store, &add_function, 1, 2);

    /* Another handle does not know which workflow is running. */
    if (todo->worker)
        assert_ok(prov_process_set_caller(call, caller, "worker"));
    if (!run_hits(call))
        todo->additions++;
    if (!todo->worker)
        assert_ok(prov_process_set_output(caller, "sum", prov_process_output(call, "sum")));
    prov_process_free(call);
}

static int workflow_body(prov_process *self, void *context)
{
    plan *todo = context;

    todo->bodies++;
    if (todo->depth > 0) {
        todo->depth--;
        run_workflow(prov_process_store(self), todo, true);
        return 0;
    }

    if (todo->bystander)
        assert_int_equal(run_workflow(todo->bystander, &(plan){0}, true), 0);
    call_addition(self, todo);
    return 0;
}

static const prov_function workflow = {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_WORKFLOW,
                                       .name = "flow", .run = workflow_body, .cache_version = 1};

/* Returns how many additions really ran. */
static int run_workflow(prov_store *store, plan *todo, bool cache)
{
    prov_process *call = new_call(store, &workflow, 1, 2);

    if (!cache)
        assert_ok(prov_process_disable_cache(call));
    assert_ok(prov_process_run(call, todo));
    assert_false(prov_process_was_hit(call));
    prov_process_free(call);
    return todo->additions;
}

static void workflows_always_run_and_the_caller_is_not_hashed(void **state)
{
    for (int i = 0; i < 2; i++) {
        plan todo = {.depth = 1};

        assert_int_equal(run_workflow(*state, &todo, true), i == 0 ? 1 : 0);
        assert_int_equal(todo.bodies, 2);
    }
    assert_int_equal(run_workflow(*state, &(plan){0}, true), 0);
    assert_int_equal(store_sql("SELECT count(*) FROM link WHERE type = " PROV__SQL_CALL_WORK), 2);
    assert_int_equal(store_sql("SELECT count(*) FROM link WHERE type = " PROV__SQL_CALL_CALC), 3);
    assert_int_equal(store_sql("SELECT count(*) FROM link WHERE type = " PROV__SQL_RETURN), 3);
}

static void only_a_workflows_own_children_inherit_its_opting_out(void **state)
{
    prov_store *other = open_store();

    assert_int_equal(run_workflow(*state, &(plan){0}, true), 1);
    assert_int_equal(run_workflow(*state, &(plan){.depth = 2, .bystander = other}, false), 1);
    assert_int_equal(run_workflow(*state, &(plan){.worker = other}, false), 1);
    assert_int_equal(run_workflow(*state, &(plan){.worker = other}, true), 0);
    assert_int_equal(store_sql("SELECT count(*) FROM link WHERE label = 'worker'"), 2);
    assert_int_equal(run_workflow(*state, &(plan){0}, true), 0);
    prov_store_close(other);
}

static void invalidating_a_workflow_bans_what_it_called(void **state)
{
    prov_node *outermost;

    assert_int_equal(run_workflow(*state, &(plan){.depth = 2}, true), 1);

    int64_t outermost_id = store_sql("SELECT min(id) FROM node WHERE kind = " PROV__SQL_WORKFLOW);
    assert_ok(prov_node_load_id(&outermost, *state, outermost_id));
    assert_ok(prov_node_invalidate(outermost, NULL, 0, NULL, NULL));
    assert_int_equal(run_workflow(*state, &(plan){0}, true), 1);
    prov_node_free(outermost);
}

static int return_new_data(prov_process *self, void *context)
{
    (void)context;
    return prov_process_set_output_int(self, "made_up", 1);
}

static int call_another(prov_process *self, void *context)
{
    prov_process *call = new_call(prov_process_store(self), &add_function, 1, 2);
    int rc = prov_process_run(call, context);

    prov_process_free(call);
    return rc;
}

static void a_workflow_cannot_create_and_a_calculation_cannot_call(void **state)
{
    const prov_function functions[] = {
        {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_WORKFLOW, .name = "a", .run = return_new_data},
        {PROV_FUNCTION_INIT, .name = "b", .run = call_another},
    };

    for (int i = 0; i < 2; i++) {
        prov_process *call = new_call(*state, &functions[i], 1, 2);

        assert_fails(prov_process_run(call, NULL), PROV_ELINK, "workflow");
        assert_int_equal(prov_node_state(prov_process_node(call)), PROV_STATE_EXCEPTED);
        prov_process_free(call);
    }
    assert_store_whole();
}

static void calls_on_a_process_that_was_not_made_give_the_cause_once(void **state)
{
    const prov_function nameless = {PROV_FUNCTION_INIT};
    char expected[PROV__MESSAGE_SIZE];
    prov_process *call;

    /* The second round shows that a new cause is explained anew. */
    for (int round = 0; round < 2; round++) {
        assert_int_equal(prov_process_new(&call, *state, &nameless), PROV_EINVAL);
        snprintf(expected, sizeof expected, "the process is NULL, after this failure: %s",
                 prov_error_message());

        assert_int_equal(prov_process_set_input_int(call, "x", 1), PROV_EINVAL);
        assert_int_equal(prov_process_set_input_int(call, "y", 2), PROV_EINVAL);
        assert_int_equal(prov_process_run(call, NULL), PROV_EINVAL);
        assert_string_equal(prov_error_message(), expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(the_most_specific_pattern_decides),
        store_test(contradictory_or_malformed_settings_are_errors),
        store_test(a_setting_reaches_handles_that_are_open),
        store_test(scopes_nest_and_belong_to_one_handle),
        store_test(one_launch_can_opt_out_and_still_serve_later),
        store_test(workflows_always_run_and_the_caller_is_not_hashed),
        store_test(only_a_workflows_own_children_inherit_its_opting_out),
        store_test(invalidating_a_workflow_bans_what_it_called),
        store_test(a_workflow_cannot_create_and_a_calculation_cannot_call),
        store_test(calls_on_a_process_that_was_not_made_give_the_cause_once),
    };

    return run_all(tests);
}
