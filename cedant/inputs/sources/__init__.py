"""Where tables come from: files of any kind, here or in a store, databases and DataFrames."""
