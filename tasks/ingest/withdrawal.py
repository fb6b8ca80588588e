"""Takes rows out of the warehouse's inputs, as if their sources had never given them."""

from tasks.ingest.given_rows import Withdrawn, take_out
from tasks.ingest.withdrawal_plan import Selection, WithdrawalPlan, plan_withdrawal
from tasks.run import Run
from tasks.step import step


@step("Withdraw rows")
def withdraw_rows(run: Run, selection: Selection) -> WithdrawalPlan:
    """Take out the rows and record that. The public tables follow at the next `update_returns`."""
    warehouse = run.warehouse
    plan = plan_withdrawal(warehouse, selection)
    with warehouse.transaction():
        take_out(run, Withdrawn(plan.removed.select("source_id"), plan.ticker))
        warehouse.execute(
            "INSERT INTO withdrawals BY NAME SELECT source_id, source, removed, "
            "$ticker::VARCHAR AS ticker, now() AS withdrawn_at, $run_id AS run_id FROM gone",
            gone=plan.removed,
            ticker=plan.ticker,
            run_id=run.id,
        )
    run.count("rows_withdrawn", int(plan.removed["removed"].sum()))
    return plan
