"""The files beside the sales: stock, items, open orders and the plan. `files` opens them all."""
