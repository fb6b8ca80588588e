// Loaded before the page is painted, so that a chosen theme never flashes the other.
document.documentElement.dataset.theme = localStorage.getItem("idxrisk-theme") ?? "";
