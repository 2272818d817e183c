/* Bringing a database up to date, step by step and all or nothing. */
#include "db/migrate.h"
#include "support.h"

static int fill_column(prov__db *db)
{
    return prov__db_script(db, "UPDATE sample SET b = a * 2");
}

static int give_up(prov__db *db)
{
    (void)db;
    return prov_error_set(PROV_EFAILED, "gave up half-way");
}

static const prov__migration steps[] = {
    {.sql = "CREATE TABLE sample (a); INSERT INTO sample VALUES (21)"},
    {.sql = "ALTER TABLE sample ADD b", .finish = fill_column},
    {.sql = "DROP TABLE sample", .finish = give_up},
};

static prov__db db;

static void open_database(void)
{
    assert_ok(prov__db_open(&db, "db", "sample", SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, 1000));
}

/* The result of a query, which must have a row. */
static int64_t number(const char *sql)
{
    bool has_row;
    int64_t value;

    assert_ok(prov__query_exists(&has_row, &db, sql, NULL));
    assert_true(has_row);
    assert_ok(prov__query_integer(&value, &db, sql, NULL));
    return value;
}

static void each_missing_step_runs_once(void **state)
{
    (void)state;
    open_database();
    assert_ok(prov__migrate(&db, steps, 1));
    assert_ok(prov__migrate(&db, steps, 2));
    assert_ok(prov__migrate(&db, steps, 2));
    assert_int_equal(number("SELECT sum(b) FROM sample"), 42);
    assert_int_equal(number("PRAGMA user_version"), 2);
    prov__db_close(&db);
}

static void a_failed_step_undoes_the_whole_upgrade(void **state)
{
    (void)state;
    open_database();
    assert_ok(prov__migrate(&db, steps, 1));
    assert_fails(prov__migrate(&db, steps, 3), PROV_EFAILED, "gave up half-way");
    assert_int_equal(number("PRAGMA user_version"), 1);
    assert_int_equal(number("SELECT count(*) FROM pragma_table_info('sample')"), 1);
    assert_int_equal(number("SELECT a FROM sample"), 21);
    prov__db_close(&db);
}

static void a_newer_database_is_refused(void **state)
{
    (void)state;
    open_database();
    assert_ok(prov__migrate(&db, steps, 2));
    assert_fails(prov__migrate(&db, steps, 1), PROV_EVERSION, "version 2");
    prov__db_close(&db);
}

static void another_programs_database_is_left_alone(void **state)
{
    (void)state;
    open_database();
    assert_ok(prov__db_script(&db, "CREATE TABLE theirs (a)"));
    assert_fails(prov__migrate(&db, steps, 1), PROV_ECORRUPT, "sample");
    assert_int_equal(number("SELECT count(*) FROM sqlite_schema"), 1);
    prov__db_close(&db);
}

static const prov__migration additions[] = {
    {.sql = "CREATE TABLE sample (a PRIMARY KEY); INSERT INTO sample VALUES (21)"},
    {.sql = "CREATE INDEX sample_even ON sample (a % 2);"
            "CREATE TABLE twice (a REFERENCES sample, b);"
            "CREATE INDEX twice_b ON twice (b);"
            "INSERT INTO twice SELECT a, 2 * a FROM sample; -- the end"},
};

static void a_reader_sees_added_tables_and_follows_an_upgrade(void **state)
{
    static prov__db writer;

    (void)state;
    assert_ok(prov__db_open(&writer, "db", "db", SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, 0));
    assert_ok(prov__migrate(&writer, additions, 1));
    assert_ok(prov__db_open(&db, "db", "db", SQLITE_OPEN_READONLY, 0));
    assert_ok(prov__migrate(&db, additions, 2));
    assert_int_equal(number("SELECT sum(b) FROM twice"), 42);
    assert_int_equal(number("PRAGMA user_version"), 1);

    assert_ok(prov__migrate(&writer, additions, 2));
    assert_ok(prov__db_script(&writer, "INSERT INTO twice VALUES (21, 8)"));
    assert_int_equal(number("SELECT sum(b) FROM twice"), 50);
    prov__db_close(&writer);
    prov__db_close(&db);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        folder_test(each_missing_step_runs_once),
        folder_test(a_failed_step_undoes_the_whole_upgrade),
        folder_test(a_newer_database_is_refused),
        folder_test(a_reader_sees_added_tables_and_follows_an_upgrade),
        folder_test(another_programs_database_is_left_alone),
    };

    return run_all(tests);
}
