"""The HTML report: one page that holds its own data, styles and plotting library. Start at `page`."""
